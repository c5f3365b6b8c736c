# A simulator in another language: prints `size` exponential waiting times, one a line.
BEGIN {
    srand(seed)
    for (i = 0; i < size; i++) printf "%.9g\n", -log(1 - 0.999999999 * rand()) / rate
}
