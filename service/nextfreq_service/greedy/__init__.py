"""The numerics. Arrays in, arrays out: no SQL, HTTP or clock."""
