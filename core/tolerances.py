"""The tolerances that decide what input is accepted and what counts as touching or moving, and the limits on size.

A number that tunes one algorithm is named beside that algorithm. Cells need no tolerance: they are exact.

A solid's characteristic length is 6V/A, six times its volume over its area: the side of a cube, the diameter of a
ball, three times the height of a wide plate. Tolerances on distances are shares of it, so they hold at any scale.
"""

FLOAT_NOISE = 2e-14
"""Relative error of a Gram entry computed from lengths and angles in float64."""

TYPED_LATTICE = 5e-5
"""How far, relatively, a typed lattice may miss its group's constraints: 109.47 degrees passes for arccos(-1/3)."""

COINCIDENCE_TOLERANCE = 1e-5
"""Two surfaces closer than this share of the block's characteristic length coincide. It admits blocks that went
through float32 or six printed decimals."""

SINGLE_PRECISION = 2.0**-22
"""Relative error of a coordinate after a few steps in float32, as in Blender or an STL file."""

MAX_COPIES = 5_000_000
"""Copies in one assembly."""

MAX_NEAR_COPIES = 200_000
"""Copies whose bounds may overlap one block or stamp. Past it the shape is far too large for its lattice."""

LENGTH_RANGE = (1e-30, 1e30)
"""Lattice lengths. Their cubes must stay well inside float64, and they themselves inside float32."""

MAX_ASPECT = 1e6
"""The longest lattice length over the shortest."""

MAX_COORDINATE = 10**9
"""Lattice coordinates of a point, and shifts of an element."""

MAX_MESH_BYTES = 2 << 30
"""A mesh file."""

MAX_DESIGN_BYTES, MAX_DESIGN_VALUES = 400 << 20, 50_000_000
"""A design file, and the numbers and lists in it. They admit a painted block of the most vertices or an assembly of
the most copies, and can be read in 4 GB."""

MAX_WRITTEN_TRIANGLES = 20_000_000
"""In a mesh file that stores every copy in full."""

MAX_READ_TRIANGLES = MAX_WRITTEN_TRIANGLES
"""In all the copies that a glTF or 3MF file places."""

MAX_MERGED_TRIANGLES = 5_000_000
"""In all the copies that are merged into one solid."""

MAX_DRAWN = 100_000
"""Tiles in an SVG file."""

MAX_MILLIMETRES = 1_000_000
"""An exported block's size."""

MEASURED_LATTICE = 3e-3
"""How far, relatively, a CIF's cell may miss its group's constraints: 0.17 degrees, or 5.44 beside 5.43."""

ROUNDED_GENERATOR = 2e-4
"""How far an entry of a matrix with rounded decimals, such as 0.866, may be from the one that it stands for."""

MAX_DIMENSION = 6
"""Crystallographic groups are classified up to here."""

MAX_POINT_GROUP = 4000
"""The largest point group in 4D has order 1,152, and the largest in 5D 3,840."""

MAX_OPERATIONS = 20_000
"""Cosets of the unit translations, and generators in one list."""

MAX_COEFFICIENT = 10**6
"""An entry of an operation's matrix."""

MAX_CIF_BYTES = 512 << 20
"""The largest entries of the Protein Data Bank have a few hundred megabytes."""

MAX_GENERATOR_BYTES = 1 << 20
"""A list of generators or elements, as text or as a file."""

MAX_WORD_PRODUCTS = 30_000_000
"""Products that the paper's Algorithm 1 may form."""

MAX_INTERLOCKED = 20_000
"""Copies in an assembly whose interlocking is decided. Memory grows with the power 4/3 of the count."""

PENETRATION_TOLERANCE = 1e-8
"""A motion may press into a contact by this share of its greatest speed, beyond what the contact's own rounding
explains."""

MIN_RELATIVE_SPEED = 1e-6
"""A copy slower than this share of the fastest does not move."""

MAX_VERTICES = 1_000_000
"""In an editable block."""
