/* Model predictive control of a cart on a rail. Each step plans the next ten pushes, applies the first, and plans again.
 * Only the targets of the squares depend on the state, so the problem is prepared once.
 *
 *     cc control.c $(pkg-config --cflags --libs latus) -o control */

#include <stdio.h>
#include <stdlib.h>

#include <latus.h>

enum { HORIZON = 10, STEPS = 60 };
static const double PERIOD = 0.25;

static void check(int code) {
    if (code != LATUS_OK) {
        fprintf(stderr, "latus: %s\n", latus_last_error());
        exit(1);
    }
}

/* Minimise the squares of the coming positions and a tenth of those of the pushes, which are from -1 to 1. */
static LatusProblem *prepare(void) {
    int kinds[HORIZON];
    double lower[HORIZON], upper[HORIZON], ones[HORIZON], tenths[HORIZON], effects[HORIZON * HORIZON];
    size_t diagonal[HORIZON + 1], starts[HORIZON + 1], columns[HORIZON * HORIZON], entries = 0;
    for (size_t k = 0; k < HORIZON; k++) {
        kinds[k] = LATUS_CONTINUOUS, lower[k] = -1, upper[k] = 1;
        ones[k] = 1, tenths[k] = 0.1, diagonal[k] = k, starts[k] = entries;
        /* How far each push so far has moved the cart by the end of period k. */
        for (size_t push = 0; push <= k; push++, entries++) {
            columns[entries] = push;
            effects[entries] = (k - push + 0.5) * PERIOD * PERIOD;
        }
    }
    diagonal[HORIZON] = HORIZON, starts[HORIZON] = entries;
    LatusMatrix positions = {HORIZON, starts, columns, effects}, pushes = {HORIZON, diagonal, diagonal, ones};

    LatusModel *model;
    LatusProblem *problem;
    check(latus_model_new(&model));
    check(latus_model_add_variables(model, HORIZON, kinds, lower, upper));
    check(latus_model_add_squares(model, LATUS_OBJECTIVE, &positions, NULL, NULL));
    check(latus_model_add_squares(model, LATUS_OBJECTIVE, &pushes, tenths, NULL));
    check(latus_problem_new(model, &problem));
    latus_model_free(model);
    return problem;
}

int main(void) {
    LatusProblem *problem = prepare();
    LatusSolver *solver;
    check(latus_solver_new(&solver));
    check(latus_solver_set(solver, "tolerance", "1e-9"));

    double position = 3, speed = 0;
    for (int step = 0; step < STEPS; step++) {
        /* The pushes should undo where the cart would drift to. */
        double targets[HORIZON], plan[HORIZON];
        for (int k = 0; k < HORIZON; k++) {
            targets[k] = -(position + (k + 1) * PERIOD * speed);
        }
        LatusSolution *solution;
        check(latus_problem_update(problem, LATUS_TARGETS, 0, HORIZON, targets));
        check(latus_problem_solve(problem, solver, &solution));
        check(latus_solution_point(solution, HORIZON, plan));
        latus_solution_free(solution);

        position += PERIOD * speed + 0.5 * PERIOD * PERIOD * plan[0];
        speed += PERIOD * plan[0];
    }
    printf("after %d steps the cart is %.4f from its goal\n", STEPS, position < 0 ? -position : position);

    latus_solver_free(solver);
    latus_problem_free(problem);
    return 0;
}
