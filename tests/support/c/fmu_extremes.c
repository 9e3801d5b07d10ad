/* Runs an FMU with extreme values in each variable, for the sanitizers to watch. It is built with
 * the function prefix first_, and prints how many runs were accepted and how many refused. */
#include "fmu.c"

static int run_with(void *instance, unsigned reference, double value)
{
    const unsigned usual_references[] = {FREQUENCY, M, CURRENT_BETA};
    const double usual_values[] = {50.0, 0.6, 1.0};
    const int whole = nearest_int32(value);
    fmi2EventInfo info = {0};
    fmi2Status status;

    (void)first_fmi2Reset(instance);
    (void)first_fmi2SetReal(instance, usual_references, 3, usual_values);
    status = ((reference < VARIABLE_COUNT) && (variables[reference].type == INTEGER))
        ? first_fmi2SetInteger(instance, &reference, 1, &whole)
        : first_fmi2SetReal(instance, &reference, 1, &value);
    status = (status == fmi2OK) ? first_fmi2ExitInitializationMode(instance) : status;
    for (int event = 0; (event < 100) && (status == fmi2OK); event++) {
        (void)first_fmi2SetTime(instance, info.next_time);
        status = first_fmi2NewDiscreteStates(instance, &info);
    }
    return status == fmi2OK;
}

int main(void)
{
    const double sizes[] = {
        0.0, 5e-324, 1e-30, 1e-6, 0.5, 2.0, 4999.0, 4294967295.0, 1e19, DBL_MAX};
    const fmi2CallbackFunctions callbacks = {0};
    void *instance =
        first_fmi2Instantiate("a", fmi2ModelExchange, MODEL_GUID, "", &callbacks, 0, 0);
    int counts[2] = {0, 0};

    for (unsigned reference = 0; reference <= VARIABLE_COUNT; reference++) {
        for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
            counts[run_with(instance, reference, sizes[i])]++;
            counts[run_with(instance, reference, -sizes[i])]++;
        }
    }
    first_fmi2FreeInstance(instance);
    printf("%d %d\n", counts[1], counts[0]);
    return 0;
}
