max
 x
st
 r: x + 2 <= 1e25
bounds
 spare <= 4
end
