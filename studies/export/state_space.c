/* An FMI 2.0 co-simulation unit of a stable linear model. It needs only the C library.
 *
 * Before this stand GUID, the counts STATES, INPUTS and OUTPUTS, and these tables, row by row:
 * A, C and D; SETTLED, the steady states per unit of each input; and the steady inputs and outputs U0 and Y0.
 * The value references count through the inputs, and then the outputs. With the inputs held, each step is exact.
 */
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif
#ifdef FMI2_FUNCTION_PREFIX /* for a tool that links several units from their sources */
#define JOINED(prefix, name) prefix##name
#define EXPANDED(prefix, name) JOINED(prefix, name)
#define FMI(name) EXPANDED(FMI2_FUNCTION_PREFIX, fmi2##name)
#else
#define FMI(name) fmi2##name
#endif

enum { OK = 0, DISCARD = 2, FAULT = 3 };
enum { CO_SIMULATION = 1, LAST_SUCCESSFUL_TIME = 2 };
#define ENTRIES (STATES * STATES + 1)
#define TAYLOR_TERMS 16 /* enough for double precision where the norm is under a half */

typedef struct { double time, x[STATES + 1], u[INPUTS]; } State;
typedef struct { State now; double step, growth[ENTRIES]; } Unit; /* growth = exp(A step) - I */

static void multiply(const double *left, const double *right, double *product) {
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < STATES; j++) {
            double sum = 0;
            for (int k = 0; k < STATES; k++) sum += left[i * STATES + k] * right[k * STATES + j];
            product[i * STATES + j] = sum;
        }
}

/* By scaling and squaring. To leave out the identity keeps the digits of the slow modes. */
static void set_step(Unit *unit, double step) {
    double norm = 0, part = step, term[ENTRIES], next[ENTRIES], *growth = unit->growth;
    int squarings = 0;
    for (int i = 0; i < STATES * STATES; i++) norm += A[i] < 0 ? -A[i] : A[i];
    for (; norm * part > 0.5; part /= 2) squarings++;
    for (int i = 0; i < STATES * STATES; i++) growth[i] = term[i] = A[i] * part;
    for (int power = 2; power <= TAYLOR_TERMS; power++) {
        multiply(term, A, next);
        for (int i = 0; i < STATES * STATES; i++) growth[i] += term[i] = next[i] * part / power;
    }
    while (squarings--) {
        multiply(growth, growth, next);
        for (int i = 0; i < STATES * STATES; i++) growth[i] = 2 * growth[i] + next[i];
    }
    unit->step = step;
}

EXPORT int FMI(DoStep)(void *instance, double time, double step, int no_going_back) {
    Unit *unit = instance;
    double *x = unit->now.x, gap[STATES + 1];
    if (!(step >= 0 && step < 1e300)) return FAULT;
    if (step != unit->step) set_step(unit, step);
    for (int i = 0; i < STATES; i++) {
        gap[i] = x[i];
        for (int j = 0; j < INPUTS; j++) gap[i] -= SETTLED[i * INPUTS + j] * (unit->now.u[j] - U0[j]);
    }
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < STATES; j++) x[i] += unit->growth[i * STATES + j] * gap[j];
    unit->now.time = time + step;
    return OK;
}

static double output(const State *now, unsigned row) {
    double change = 0;
    for (int j = 0; j < STATES; j++) change += C[row * STATES + j] * now->x[j];
    for (int j = 0; j < INPUTS; j++) change += D[row * INPUTS + j] * (now->u[j] - U0[j]);
    return Y0[row] + change;
}

EXPORT int FMI(GetReal)(void *instance, const unsigned *references, size_t count, double *values) {
    const State *now = &((Unit *)instance)->now;
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= INPUTS + OUTPUTS) return FAULT;
        values[i] = references[i] < INPUTS ? now->u[references[i]] : output(now, references[i] - INPUTS);
    }
    return OK;
}

EXPORT int FMI(SetReal)(void *instance, const unsigned *references, size_t count, const double *values) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= INPUTS) return FAULT;
        ((Unit *)instance)->now.u[references[i]] = values[i];
    }
    return OK;
}

EXPORT int FMI(Reset)(void *instance) {
    memset(instance, 0, sizeof(Unit));
    memcpy(((Unit *)instance)->now.u, U0, INPUTS * sizeof(double));
    return OK;
}

EXPORT void *FMI(Instantiate)(const char *name, int kind, const char *guid, const char *resources,
                              const void *callbacks, int visible, int logging) {
    Unit *unit = kind == CO_SIMULATION && guid && !strcmp(guid, GUID) ? malloc(sizeof(Unit)) : NULL;
    if (unit) FMI(Reset)(unit);
    return unit;
}

EXPORT void FMI(FreeInstance)(void *instance) { free(instance); }

EXPORT int FMI(SetupExperiment)(void *instance, int has_tolerance, double tolerance, double start, int has_stop,
                                double stop) {
    ((Unit *)instance)->now.time = start;
    return OK;
}

EXPORT int FMI(GetRealStatus)(void *instance, int kind, double *value) {
    if (kind != LAST_SUCCESSFUL_TIME) return DISCARD;
    *value = ((Unit *)instance)->now.time;
    return OK;
}

/* The state is plain numbers, so a copy of its bytes saves and serialises it. */
static int copy_state(const void *from, void **state) {
    if (!*state && !(*state = malloc(sizeof(State)))) return FAULT;
    memcpy(*state, from, sizeof(State));
    return OK;
}

EXPORT int FMI(GetFMUstate)(void *instance, void **state) { return copy_state(&((Unit *)instance)->now, state); }
EXPORT int FMI(SetFMUstate)(void *instance, void *state) { ((Unit *)instance)->now = *(State *)state; return OK; }
EXPORT int FMI(FreeFMUstate)(void *instance, void **state) { free(*state); *state = NULL; return OK; }
EXPORT int FMI(SerializedFMUstateSize)(void *instance, void *state, size_t *size) { *size = sizeof(State); return OK; }

EXPORT int FMI(SerializeFMUstate)(void *instance, void *state, char *bytes, size_t size) {
    void *into = bytes;
    return size == sizeof(State) ? copy_state(state, &into) : FAULT;
}

EXPORT int FMI(DeSerializeFMUstate)(void *instance, const char *bytes, size_t size, void **state) {
    return size == sizeof(State) ? copy_state(bytes, state) : FAULT;
}

/* What the standard asks of every unit, and this one has no use for. */
EXPORT const char *FMI(GetTypesPlatform)(void) { return "default"; }
EXPORT const char *FMI(GetVersion)(void) { return "2.0"; }
EXPORT int FMI(SetDebugLogging)(void *instance, int on, size_t count, const char *const *categories) { return OK; }
EXPORT int FMI(EnterInitializationMode)(void *instance) { return OK; }
EXPORT int FMI(ExitInitializationMode)(void *instance) { return OK; }
EXPORT int FMI(Terminate)(void *instance) { return OK; }
EXPORT int FMI(CancelStep)(void *instance) { return FAULT; }

#define NO_VARIABLES(name) \
    EXPORT int FMI(name)(void *instance, const unsigned *references, size_t count, void *values) { \
        return count ? FAULT : OK; \
    }
NO_VARIABLES(GetInteger) NO_VARIABLES(GetBoolean) NO_VARIABLES(GetString)
NO_VARIABLES(SetInteger) NO_VARIABLES(SetBoolean) NO_VARIABLES(SetString)

#define NO_STATUS(name) EXPORT int FMI(name)(void *instance, int kind, void *value) { return DISCARD; }
NO_STATUS(GetStatus) NO_STATUS(GetIntegerStatus) NO_STATUS(GetBooleanStatus) NO_STATUS(GetStringStatus)

#define NO_DERIVATIVES(name) \
    EXPORT int FMI(name)(void *instance, const unsigned *references, size_t count, const int *orders, void *values) { \
        return FAULT; \
    }
NO_DERIVATIVES(SetRealInputDerivatives) NO_DERIVATIVES(GetRealOutputDerivatives)

EXPORT int FMI(GetDirectionalDerivative)(void *instance, const unsigned *unknowns, size_t unknown_count,
                                         const unsigned *knowns, size_t known_count, const double *seed,
                                         double *derivative) {
    return FAULT;
}
