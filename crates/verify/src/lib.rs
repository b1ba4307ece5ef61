//! The checker of certificates.
