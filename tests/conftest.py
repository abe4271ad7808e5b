import gc


def pytest_collection_finish():
    """Spare the garbage collector the imported modules and collected tests, which all stay."""
    gc.freeze()
