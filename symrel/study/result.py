"""What every study's result can do."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from symrel.files import suffix_of, write_all
from symrel.study.plot import Plot
from symrel.templating import BANNER
from symrel.write.pictures import style as figures

SUFFIXES = (".csv", ".tex", *figures.SUFFIXES)


class Result:
    def csv(self) -> str:
        raise NotImplementedError

    def tables(self) -> list[str]:
        raise NotImplementedError

    def plot(self) -> Plot:
        raise NotImplementedError

    def figure(self) -> Any:
        """A Matplotlib figure, to adjust or to show."""
        with figures.styled():
            return self.plot().figure()

    @np.errstate(all="ignore")
    def save(self, path: str | PathLike[str]) -> None:
        """As CSV, a booktabs table or a figure, by the suffix."""
        suffix = suffix_of(Path(path), SUFFIXES)
        content: str | bytes
        if suffix == ".tex":
            content = f"% {BANNER}\n% It needs \\usepackage{{booktabs}}.\n" + "\n\n".join(self.tables()) + "\n"
        else:
            content = self.csv() if suffix == ".csv" else figures.figure_bytes(self.plot().figure, suffix)
        write_all({Path(path): content})
