"""The page: A4 with margins of an inch, in 11 pt type. Lengths are in points."""

WIDTH, HEIGHT, MARGIN = 595.3, 841.9, 72.0
TEXT_WIDTH = WIDTH - 2 * MARGIN
TYPE_SIZE, TABLE_TYPE_SIZE = 11, 10
# The typesetter measures at 10 pt. Word's Cambria Math is a wide font, and LibreOffice sets every formula at 12 pt.
MATHS_SCALE = 1.25
