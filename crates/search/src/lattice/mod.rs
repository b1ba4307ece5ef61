//! An ellipsoid around a region, a reduced basis for it, and the enumeration of its points.

pub mod basis;
pub mod ellipsoid;
pub mod enumeration;
