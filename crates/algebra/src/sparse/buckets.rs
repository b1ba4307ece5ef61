//! Rows or columns by their number of entries, for the choice of sparse pivots.

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Link {
    count: u32,
    previous: u32,
    next: u32,
}

/// One doubly linked list for each count. A member with the count 0 is in none.
#[derive(Default)]
pub struct Buckets {
    firsts: Vec<u32>,
    links: Vec<Link>,
    listed: usize,
}

impl Buckets {
    pub fn reset(&mut self, members: usize, largest_count: usize) {
        self.firsts.clear();
        self.firsts.resize(largest_count + 1, NONE);
        self.links.clear();
        self.links.resize(members, Link { count: 0, previous: NONE, next: NONE });
        self.listed = 0;
    }

    /// The number of members in all lists.
    #[inline]
    pub fn listed(&self) -> usize {
        self.listed
    }

    #[inline]
    pub fn set(&mut self, member: usize, count: usize) {
        let Link { count: old, previous, next } = self.links[member];
        if old as usize == count {
            return;
        }
        if old > 0 {
            match self.links.get_mut(previous as usize) {
                Some(previous) => previous.next = next,
                None => self.firsts[old as usize] = next,
            }
            self.links.get_mut(next as usize).into_iter().for_each(|next| next.previous = previous);
        }
        let next = if count > 0 { std::mem::replace(&mut self.firsts[count], member as u32) } else { NONE };
        self.links.get_mut(next as usize).into_iter().for_each(|next| next.previous = member as u32);
        self.links[member] = Link { count: count as u32, previous: NONE, next };
        self.listed = self.listed + usize::from(count > 0) - usize::from(old > 0);
    }

    #[inline]
    pub fn with_count(&self, count: usize) -> impl Iterator<Item = usize> {
        let mut at = self.firsts.get(count).copied().unwrap_or(NONE) as usize;
        std::iter::from_fn(move || self.links.get(at).map(|link| std::mem::replace(&mut at, link.next as usize)))
    }

    pub fn ascending(&self) -> impl Iterator<Item = usize> {
        (1..self.firsts.len()).flat_map(|count| self.with_count(count)).take(self.listed)
    }
}
