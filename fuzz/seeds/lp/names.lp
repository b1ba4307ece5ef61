\ LP format - for model browsing.
Maximize
 3 lot-a + 2 x[k<3] + bin
Subject To
 x<=5: lot-a + x[k<3] <= 1e30
Bounds
 lot-a <= 9
 lot-a free
Generals
x[k<3]
bin
End
