\ remark
Maximize
 obj: 3 + 2x - y[1] + 4 k - t - [ 2 x^2 + 4 x * y[1] ] / 2
Subject To
 c1: x + 2 + [ b ^ 2 + k * x ] <= 3.5e1
 -1 <= x - y[1] <= 1
 def: 3 t - x - [ x * x ] >= -1
 2 k = 1
Lazy Constraints
 x + b >= 0
Bounds
 -inf <= x <= 4
 y[1] free
 t <= 1e20
General
 x y[1]
Binary
 b
semi
sos
End
