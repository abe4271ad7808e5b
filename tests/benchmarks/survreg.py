"""R's ``survreg`` as a contestant. Its `Surv` objects are built before the clock starts."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

INSTALLED = shutil.which("Rscript") is not None

_SCRIPT = """
suppressMessages(library(survival)); a <- commandArgs(TRUE); size <- as.integer(a[2:4])
cells <- array(readBin(a[1], "double", prod(size)), size); cells[is.infinite(cells)] <- NA
formulas <- lapply(seq_len(size[3]), function(i) {
  y <- Surv(cells[, 1, i], cells[, 2, i], type = "interval2"); X <- cells[, -(1:2), i]
  if (length(X)) y ~ X else y ~ 1
})
run <- function() lapply(formulas, survreg, dist = a[5]); calls <- 1
if (size[1] < 1e4) invisible(run())
clock <- function() sum(system.time(for (i in 1:calls) fits <<- run())[1:2])
while ((spent <- clock()) < as.numeric(a[6])) calls <- 3 * calls
found <- sapply(fits, function(fit) c(coef(fit)[1], fit$scale, fit$loglik[2]))
cat(format(c(spent / calls / size[3], found), digits = 15))
"""


class Survreg(NamedTuple):
    sample: tuple
    family: str = "weibull"

    def timed(self, calls, least):
        """The CPU time for one sample, and the parameters or, with stresses, the likelihood."""
        cells = np.array([np.column_stack([c for c in s if c is not None]).T for s, _ in calls])
        with tempfile.TemporaryDirectory() as folder:
            cells.tofile(path := Path(folder) / "cells")
            arguments = map(str, (path, *cells.shape[::-1], self.family, least))
            output = subprocess.check_output(["Rscript", "-e", _SCRIPT, *arguments])
        seconds, *found = map(float, output.split())
        mu, sigma, loglik = np.reshape(found, (-1, 3)).T
        if self.sample.extra is not None:
            return seconds, loglik
        pairs = (mu, sigma) if self.family == "lognormal" else (np.exp(mu), 1 / sigma)
        return seconds, np.column_stack(pairs)
