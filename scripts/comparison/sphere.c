/* The usual detector for min |Ax - y| over integers from 0 to `top`, in doubles and with no thought of rounding:
 * a Cholesky factor with the weakest column first, and a depth-first search that tries the nearest value first. */
#include <math.h>

#define LARGEST 64

struct detector {
    int n, top;
    int variable[LARGEST];
    double pivot[LARGEST];
    /* pull[k][j], for j < k, is how far one unit at level k lowers the centre of level j. */
    double pull[LARGEST][LARGEST];
    /* centres[k] holds the centres of the levels below k, once those from k on are fixed. */
    double centres[LARGEST + 1][LARGEST];
    double radius;
    int value[LARGEST];
    long long *best;
};

static void factor(struct detector *d, const double *a, const double *y)
{
    int n = d->n;
    /* Column n is the right side. */
    double gram[LARGEST][LARGEST + 1], multiples[LARGEST][LARGEST];
    for (int i = 0; i < n; i++) {
        d->variable[i] = i;
        for (int j = 0; j <= n; j++) gram[i][j] = 0;
        for (int row = 0; row < n; row++) {
            for (int j = 0; j < n; j++) gram[i][j] += a[row * n + i] * a[row * n + j];
            gram[i][n] += a[row * n + i] * y[row];
        }
    }
    for (int k = 0; k < n; k++) {
        int *rest = d->variable, weakest = k;
        for (int i = k + 1; i < n; i++)
            if (gram[rest[i]][rest[i]] < gram[rest[weakest]][rest[weakest]]) weakest = i;
        int chosen = rest[weakest];
        rest[weakest] = rest[k];
        rest[k] = chosen;
        double reciprocal = 1 / (d->pivot[k] = gram[chosen][chosen]);
        d->centres[n][k] = gram[chosen][n] * reciprocal;
        for (int j = 0; j < k; j++) d->pull[k][j] = multiples[chosen][j];
        for (int i = k + 1; i < n; i++) {
            double multiple = multiples[rest[i]][k] = gram[chosen][rest[i]] * reciprocal;
            for (int j = 0; j <= n; j++) gram[rest[i]][j] -= multiple * gram[chosen][j];
        }
    }
}

static void search(struct detector *d, int k, double spent)
{
    double centre = d->centres[k + 1][k];
    int below = centre < 0 ? -1 : centre > d->top ? d->top : (int)centre, above = below + 1;
    while (below >= 0 || above <= d->top) {
        int value = above > d->top || (below >= 0 && 2 * centre < below + above) ? below-- : above++;
        double cost = spent + d->pivot[k] * (value - centre) * (value - centre);
        if (cost >= d->radius) return;
        d->value[k] = value;
        if (k == 0) {
            d->radius = cost;
            for (int j = 0; j < d->n; j++) d->best[d->variable[j]] = d->value[j];
            return;
        }
        for (int j = 0; j < k; j++) d->centres[k][j] = d->centres[k + 1][j] - value * d->pull[k][j];
        search(d, k - 1, cost);
    }
}

/* Solves `count` instances with n by n matrices, where n is at most LARGEST. */
void detect(int count, int n, int top, const double *matrices, const double *targets, long long *points)
{
    static struct detector d;
    for (long i = 0; i < count; i++) {
        d.n = n, d.top = top, d.radius = INFINITY, d.best = points + i * n;
        factor(&d, matrices + i * n * n, targets + i * n);
        search(&d, n - 1, 0);
    }
}
