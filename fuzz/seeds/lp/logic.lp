min
 x + 2 y + 3 b
st
 c: b = 0 -> x + y + [ x^2 ] <= 4
bounds
 0.5 <= x <= 3
 y >= 2
general
 y
binary
 b
semi-continuous
 x y
sos
 one: S1:: x:1 y:1
 two: s2 :: x : 0 y : 1e1
  b:-7
end
