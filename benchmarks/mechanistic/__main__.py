"""See `tables`. Its workers cannot import their functions from here."""

from benchmarks.mechanistic.tables import main

if __name__ == "__main__":
    main()
