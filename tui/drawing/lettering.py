"""Letters large enough to read from the telescope."""

from trunnion.tui.drawing.spans import Line, Span, Tone

# Five rows of pixels a letter, from the top.
_FONT = {
    " ": ". . . . .",
    "A": ".##. #..# #### #..# #..#",
    "B": "###. #..# ###. #..# ###.",
    "C": ".### #... #... #... .###",
    "D": "###. #..# #..# #..# ###.",
    "E": "### #.. ##. #.. ###",
    "F": "### #.. ##. #.. #..",
    "G": ".### #... #.## #..# .###",
    "H": "#..# #..# #### #..# #..#",
    "I": "### .#. .#. .#. ###",
    "J": "..# ..# ..# #.# .#.",
    "K": "#..# #.#. ##.. #.#. #..#",
    "L": "#.. #.. #.. #.. ###",
    "M": "#...# ##.## #.#.# #...# #...#",
    "N": "#..# ##.# #.## #..# #..#",
    "O": ".##. #..# #..# #..# .##.",
    "P": "###. #..# ###. #... #...",
    "Q": ".##. #..# #..# #.#. .#.#",
    "R": "###. #..# ###. #.#. #..#",
    "S": ".### #... .##. ...# ###.",
    "T": "### .#. .#. .#. .#.",
    "U": "#..# #..# #..# #..# .##.",
    "V": "#...# #...# .#.#. .#.#. ..#..",
    "W": "#...# #...# #.#.# ##.## #...#",
    "X": "#.# #.# .#. #.# #.#",
    "Y": "#.# #.# .#. .#. .#.",
    "Z": "#### ...# .##. #... ####",
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# .## ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# ..# ..#",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    "-": "... ... ### ... ...",
    "_": "... ... ... ... ###",
    ".": ". . . . #",
    "·": ". . # . .",
    "°": "### #.# ### ... ...",
}
_HALF_BLOCKS = {"..": " ", "#.": "▀", ".#": "▄", "##": "█"}


def large(text: str, width: int, height: int, tone: Tone) -> list[Line]:
    """The text as large as fits: five rows, three, or one of ordinary letters."""
    if text and set(text.upper()) <= _FONT.keys():
        letters = [_FONT[letter].split() for letter in text.upper()]
        rows = [".".join(row) for row in zip(*letters, strict=True)]
        if height >= 5 and 2 * len(rows[0]) <= width:
            return [[Span(row.replace(".", "  ").replace("#", "██"), tone)] for row in rows]
        if height >= 3 and len(rows[0]) <= width:
            rows.append("." * len(rows[0]))
            pairs = (zip(rows[top], rows[top + 1], strict=True) for top in (0, 2, 4))
            return [
                [Span("".join(_HALF_BLOCKS[upper + lower] for upper, lower in pair), tone)] for pair in pairs
            ]
    return [[Span(text, tone)]]
