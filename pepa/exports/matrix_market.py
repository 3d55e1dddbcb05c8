"""The generator in the Matrix Market format. Row and column i are row i of the `states` export."""

import io

from pepa.analysis.derivation import derive
from pepa.analysis.subject import Subject
from pepa.support.diagnostics import Diagnostic


def write(subject: Subject) -> tuple[str, list[Diagnostic]]:
    from scipy.io import mmwrite

    text = io.BytesIO()
    generator = derive(subject).chain.generator().tocsr()
    comment = " The generator Q of a CTMC: entry (i, j) is the rate from state i to state j."
    mmwrite(text, generator, comment=comment, field="real", symmetry="general")
    return text.getvalue().decode(), []
