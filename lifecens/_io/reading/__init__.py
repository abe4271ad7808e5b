"""Life data from text files, workbooks and data frames.

A source passes through these modules, in this order:

``read``
    checks the keywords and opens the source.
``text``, ``workbook`` and ``header``
    turn it into a ``Table`` of cells, which ``table`` defines.
``reading``
    leads that table through the remaining steps.
``dates``
    turns any dates into ages.
``roles``, with ``flags`` and ``counts``
    decides what each column is for.
``repairs``
    adds what a record of repairs needs.
``doubts``
    accounts for the columns that are left, and notices tables that hold no lives.
``layouts``
    builds the arguments of ``fit``.

The words that all of them recognise are in the package's ``vocabulary`` module.
"""
