\ huge
Maximize
 obj: + 0 x + 0 y + 0 z + 1 objvar
Subject To
 cap: + 1 x + 1 y <= 100000000000000000000000000000000000
 x_upper: + 1 x <= 1000000000000000000000000000000
 y_upper: + 1 y <= 10000000000000000000000000000000000000000
 z_lower: + 1 z >= -1e1200
 objdef: + 2 x + 6 y - 6 z - 6 objvar >= -3
Bounds
 0 <= x <= +inf
 0 <= y <= +inf
 -inf <= z <= +inf
 -inf <= objvar <= +inf
General
 x y z
End
