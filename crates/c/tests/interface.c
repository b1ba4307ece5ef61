/* Each function of latus.h, with good arguments and bad ones. scripts/check-c runs this. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <latus.h>

static void expect(int holds, int line) {
    if (!holds) {
        fprintf(stderr, "interface.c, line %d fails; the last error is: %s\n", line, latus_last_error());
        exit(1);
    }
}

#define EXPECT(condition) expect(condition, __LINE__)
#define OK(call) EXPECT((call) == LATUS_OK)
#define FAILS(call, code, words) EXPECT((call) == (code) && strstr(latus_last_error(), words) != NULL)
#define INVALID(call, words) FAILS(call, LATUS_INVALID_ARGUMENT, words)

static const size_t STARTS[] = {0, 3, 5}, COLUMNS[] = {0, 1, 2, 1, 0};
static const double VALUES[] = {2, 1, 1, 2, 1}, RHS[] = {4, 3};
static const LatusMatrix ROWS = {2, STARTS, COLUMNS, VALUES};
static const int RELATIONS[] = {LATUS_AT_MOST, LATUS_AT_MOST};

/* Maximise 3x + 2y - z under 2x + y + z <= 4 and x + 2y <= 3, with z from 0 to 1. */
static LatusModel *mix(int kind) {
    LatusModel *model;
    OK(latus_model_new(&model));
    OK(latus_model_add_variables(model, 3, (int[]){kind, kind, kind}, NULL, (double[]){INFINITY, INFINITY, 1}));
    OK(latus_model_set_objective(model, LATUS_MAXIMIZE, 3, (double[]){3, 2, -1}, 0));
    OK(latus_model_add_rows(model, &ROWS, RELATIONS, RHS));
    return model;
}

static int has_value(const LatusSolution *solution, ptrdiff_t variable, const char *expected) {
    const char *text;
    OK(latus_solution_exact_value(solution, variable, &text));
    return strcmp(text, expected) == 0;
}

static int has_optimum(const LatusModel *model, const LatusSolver *solver, const char *expected) {
    LatusProblem *problem;
    LatusSolution *solution;
    OK(latus_problem_new(model, &problem));
    OK(latus_problem_solve(problem, solver, &solution));
    latus_problem_free(problem);
    int is_right = has_value(solution, LATUS_OBJECTIVE, expected);
    latus_solution_free(solution);
    return is_right;
}

static void points_duals_certificates_and_updates(LatusSolver *solver) {
    LatusModel *model = mix(LATUS_CONTINUOUS);
    LatusProblem *problem;
    LatusSolution *solution, *later;
    OK(latus_problem_new(model, &problem));
    latus_model_free(model);

    int status;
    double value, point[3], duals[2], costs[3];
    const char *proof, *message;
    OK(latus_problem_solve(problem, solver, &solution));
    FAILS(latus_solution_certificate(solution, &proof), LATUS_NOT_AVAILABLE, "certify");
    latus_solution_free(solution);

    OK(latus_solver_set(solver, "duals", "true"));
    OK(latus_solver_set(solver, "certify", "1"));
    OK(latus_problem_solve(problem, solver, &solution));
    EXPECT(latus_solution_status(solution, &status) == LATUS_OK && status == LATUS_OPTIMAL);
    EXPECT(latus_solution_objective(solution, &value) == LATUS_OK && value == 19.0 / 3);
    EXPECT(latus_solution_bound(solution, &value) == LATUS_OK && value == 19.0 / 3);
    EXPECT(latus_solution_point(solution, 3, point) == LATUS_OK && point[0] == 5.0 / 3 && point[2] == 0);
    EXPECT(latus_solution_duals(solution, 2, duals) == LATUS_OK && duals[0] == 4.0 / 3 && duals[1] == 1.0 / 3);
    EXPECT(latus_solution_reduced_costs(solution, 3, costs) == LATUS_OK && costs[0] == 0 && costs[2] == -7.0 / 3);
    EXPECT(latus_solution_message(solution, &message) == LATUS_OK && strcmp(message, "") == 0);
    OK(latus_solution_certificate(solution, &proof));
    EXPECT(has_value(solution, 1, "2/3") && has_value(solution, LATUS_OBJECTIVE, "19/3"));
    EXPECT(latus_problem_verify(problem, solver, proof, &status) == LATUS_OK && status == LATUS_OPTIMAL);
    INVALID(latus_solution_point(solution, 2, point), "there are 3");
    INVALID(latus_solution_duals(solution, 2, NULL), "null");
    INVALID(latus_solution_exact_value(solution, 3, &message), "no variable 3");

    OK(latus_problem_update(problem, LATUS_RIGHT_SIDES, 1, 1, (double[]){-0.1}));
    FAILS(latus_problem_verify(problem, solver, proof, NULL), LATUS_NOT_PROVED, "line");
    OK(latus_problem_solve(problem, solver, &later));
    EXPECT(latus_solution_status(later, &status) == LATUS_OK && status == LATUS_INFEASIBLE);
    FAILS(latus_solution_point(later, 3, point), LATUS_NOT_AVAILABLE, "no point");
    FAILS(latus_solution_duals(later, 2, duals), LATUS_NOT_AVAILABLE, "no duals");
    latus_solution_free(later);

    OK(latus_problem_update(problem, LATUS_LOWER_BOUNDS, 1, 1, (double[]){-INFINITY}));
    OK(latus_problem_update(problem, LATUS_UPPER_BOUNDS, 0, 1, (double[]){0.5}));
    OK(latus_problem_update(problem, LATUS_COSTS, 2, 1, (double[]){1}));
    OK(latus_problem_update(problem, LATUS_CONSTANT, 0, 1, (double[]){10}));
    INVALID(latus_problem_update(problem, LATUS_COSTS, 2, 2, (double[]){7, 7}), "no cost 3");
    INVALID(latus_problem_update(problem, LATUS_COSTS, 0, 2, (double[]){7, NAN}), "NaN");
    INVALID(latus_problem_update(problem, 99, 0, 0, NULL), "`list`");
    OK(latus_problem_solve(problem, solver, &later));
    latus_problem_free(problem);
    EXPECT(has_value(later, LATUS_OBJECTIVE, "11.9") && has_value(solution, 0, "5/3"));
    latus_solution_free(later);
    latus_solution_free(solution);
}

static void integers_logic_and_quadratic_terms(const LatusSolver *solver) {
    LatusModel *model = mix(LATUS_INTEGER);
    EXPECT(has_optimum(model, solver, "6"));
    /* Row 0 holds only where z is 0, so (3, 0, 1) is allowed. */
    OK(latus_model_set_condition(model, 0, 2, 0));
    EXPECT(has_optimum(model, solver, "8"));
    OK(latus_model_add_ordered_set(model, 1, 2, (size_t[]){0, 2}));
    EXPECT(has_optimum(model, solver, "6"));
    /* With x*x in row 1, the best point is (1, 0, 0). */
    LatusMatrix first = {1, (size_t[]){0, 1}, (size_t[]){0}, (double[]){1}};
    OK(latus_model_add_quadratic(model, 1, &first));
    EXPECT(has_optimum(model, solver, "3"));
    OK(latus_model_add_squares(model, LATUS_OBJECTIVE, &first, (double[]){-10}, (double[]){0.1}));
    EXPECT(has_optimum(model, solver, "1.9"));
    latus_model_free(model);
}

static void bad_arguments_change_nothing(LatusSolver *solver) {
    LatusModel *model = mix(LATUS_CONTINUOUS);
    LatusProblem *problem = (LatusProblem *)model;
    LatusSolution *solution;
    INVALID(latus_model_new(NULL), "`model` is null");
    INVALID(latus_model_add_variables(NULL, 0, NULL, NULL, NULL), "`model` is null");
    INVALID(latus_model_add_variables(model, 2, (int[]){0, 7}, NULL, NULL), "`kinds[1]`");
    INVALID(latus_model_add_variables(model, 1, (int[]){0}, (double[]){INFINITY}, NULL), "`lower[0]`");
    INVALID(latus_model_add_variables(model, SIZE_MAX, (int[]){0}, NULL, NULL), "no array");
    INVALID(latus_model_set_objective(model, 0, 0, NULL, 0), "`sense`");
    INVALID(latus_model_set_objective(model, LATUS_MINIMIZE, 4, (double[]){1, 1, 1, 1}, 0), "no variable 3");
    INVALID(latus_model_add_rows(model, NULL, RELATIONS, RHS), "`matrix` is null");
    INVALID(latus_model_add_rows(model, &ROWS, (int[]){LATUS_EQUAL, 5}, RHS), "`relations[1]`");
    INVALID(latus_model_add_rows(model, &ROWS, RELATIONS, (double[]){0, NAN}), "`rhs[1]`");
    LatusMatrix falling = {2, (size_t[]){0, 5, 3}, COLUMNS, VALUES}, wide = {1, (size_t[]){0, 1}, (size_t[]){9}, VALUES};
    INVALID(latus_model_add_rows(model, &falling, RELATIONS, RHS), "`starts[2]`");
    INVALID(latus_model_add_quadratic(model, LATUS_OBJECTIVE, &wide), "no variable 9");
    INVALID(latus_model_add_squares(model, 2, &ROWS, NULL, NULL), "no row 2");
    INVALID(latus_model_add_ordered_set(model, 3, 2, COLUMNS), "`width`");
    INVALID(latus_solver_set(solver, "speed", "11"), "no option `speed`");
    INVALID(latus_solver_set(solver, "time_limit", "-1"), "seconds");
    INVALID(latus_solver_set(solver, "gap", NULL), "`value` is null");
    FAILS(latus_solver_set(solver, "tolerance", "0.5"), LATUS_UNSUPPORTED, "1e-4");
    EXPECT(has_optimum(model, solver, "19/3"));

    OK(latus_model_set_condition(model, 0, 0, 1));
    INVALID(latus_problem_new(model, &problem), "from 0 to 1");
    EXPECT(problem == NULL);
    INVALID(latus_problem_solve(problem, solver, &solution), "`problem` is null");
    INVALID(latus_solution_status(solution, &(int){0}), "`solution` is null");
    latus_solution_free(solution);
    latus_model_free(model);
}

int main(void) {
    LatusSolver *solver;
    OK(latus_solver_new(&solver));
    OK(latus_solver_set(solver, "threads", "1"));
    EXPECT(strcmp(latus_last_error(), "") == 0);
    integers_logic_and_quadratic_terms(solver);
    bad_arguments_change_nothing(solver);
    points_duals_certificates_and_updates(solver);
    latus_solver_free(solver);
    puts(latus_version());
    return 0;
}
