//! The two ends of an interval.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Lower, Side::Upper];

    pub fn opposite(self) -> Side {
        if self == Side::Lower { Side::Upper } else { Side::Lower }
    }

    /// The side whose bound makes `coefficient·x` least.
    pub fn least_for(is_positive: bool) -> Side {
        if is_positive { Side::Lower } else { Side::Upper }
    }
}
