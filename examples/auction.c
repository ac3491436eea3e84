/* Bertsekas's auction for dense assignment: a complete program for the harness. See docs/programs.md. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static FILE *open_in(const char *folder, const char *name, const char *mode) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, mode);
    if (!file) perror(path), exit(1);
    return file;
}

static double *read_numbers(const char *folder, const char *name, size_t count) {
    double *numbers = malloc(count * sizeof *numbers);
    FILE *file = open_in(folder, name, "rb");
    if (!numbers || fread(numbers, sizeof *numbers, count, file) != count) exit(1);
    fclose(file);
    return numbers;
}

static void signal_and_wait(const char *word) {
    puts(word);
    fflush(stdout);
    getchar();
}

/* Each free row outbids the owner of its best column, until every row has one. */
static void auction(int n, const double *cost, double eps, double *price, int *owner) {
    for (int j = 0; j < n; j++) owner[j] = -1;
    for (int first = 0; first < n; first++)
        for (int row = first; row >= 0;) {
            double best = INFINITY, second = INFINITY;
            int column = 0;
            for (int j = 0; j < n; j++) {
                double value = cost[(size_t)row * n + j] + price[j];
                if (value < best) second = best, best = value, column = j;
                else if (value < second) second = value;
            }
            price[column] += second - best + eps;
            int outbid = owner[column];
            owner[column] = row;
            row = outbid;
        }
}

int main(int argc, char **argv) {
    int n, m;
    char form[32], regularizer[32];
    double last_eps = 1e-9;
    if (argc < 2) return 2;
    for (int k = 2; k < argc; k++)
        if (sscanf(argv[k], "eps=%lf", &last_eps) != 1) return printf("unknown parameter %s\n", argv[k]), 2;
    FILE *facts = open_in(argv[1], "problem.txt", "r");
    if (fscanf(facts, "n %d m %d form %31s regularizer %31s", &n, &m, form, regularizer) != 4) return 1;

    double *a = read_numbers(argv[1], "a.bin", n), *b = read_numbers(argv[1], "b.bin", m);
    int able = n == m && !strcmp(form, "stored") && !strcmp(regularizer, "exact");
    for (int k = 0; able && k < n; k++) able = a[k] == a[0] && b[k] == a[0];
    if (!able) return puts("unsupported: only assignments with a stored cost"), 0;
    double *cost = read_numbers(argv[1], "cost.bin", (size_t)n * n);

    signal_and_wait("start");
    double *price = calloc(n, sizeof *price), eps = last_eps;
    int *owner = malloc(n * sizeof *owner);
    for (size_t k = 0; k < (size_t)n * n; k++) eps = fmax(eps, fabs(cost[k]));
    if (isinf(eps)) return puts("unsupported: forbidden pairs"), 0;
    do auction(n, cost, eps /= 5, price, owner);
    while (eps > last_eps);
    signal_and_wait("stop");

    FILE *plan = open_in(argv[1], "plan.bin", "wb");
    for (int j = 0; j < n; j++) fwrite((double[]){owner[j], j, a[0]}, sizeof(double), 3, plan);
    return fclose(plan) != 0;
}
