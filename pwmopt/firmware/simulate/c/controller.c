/* The firmware around a modulator: its sensors, its current loop and its division by the bus.
 * It samples at the start of a period, and what it works out from that is played in the next. */

/* The integral's corner is the bandwidth over this. That costs 11 degrees of phase margin. */
#define BANDWIDTH_TO_CORNER 5

static struct {
    vector_t error;    /* of the sampled current, in the voltage's frame */
    vector_t integral; /* [V] in the same frame */
    double bus, neutral_point;
} controller;

static void start_controller(void)
{
    controller.bus = stage.bus;
}

/* `ripple` [V*s] is what the modulator says of this instant, and `noise` is the sensors'. */
static void sample(const operating_point_t *point, int64_t tick, vector_t ripple, vector_t noise)
{
    const vector_t axis = rotation(point->phase);
    controller.error =
        (current_of_flux(circuit.flux_error - ripple, point->d_axis * axis) + noise) * conj(axis);
    controller.bus = bus_voltage((double)tick);
    controller.neutral_point = circuit.neutral_point;
}

static feedback_t feedback(const operating_point_t *point)
{
    const feedback_t known = {(point->current + controller.error) * rotation(point->phase),
        controller.bus, controller.neutral_point};
    return known;
}

/* The profile's voltage plus that of a PI controller, in the frame of the profile's voltage. */
static vector_t control_current(const operating_point_t *point)
{
    const double bandwidth = 2 * PI * stage.bandwidth, period = stage.period / stage.clock;
    const double corner = bandwidth / BANDWIDTH_TO_CORNER;
    const vector_t proportional = -bandwidth * flux_of_current(controller.error, point->d_axis);
    const vector_t wanted = point->voltage + proportional + controller.integral;
    const double limit = SIX_STEP * controller.bus / SQRT3;
    const vector_t limited = cabs(wanted) > limit ? wanted * limit / cabs(wanted) : wanted;
    /* The last two terms keep the integral from winding up at six-step. */
    controller.integral += corner * period * (proportional + limited - wanted);
    return limited;
}

/* The command that the modulator gets in place of the profile's. */
static command_t controlled_command(const operating_point_t *point, command_t command)
{
    double m = command.m;
    if (stage.bandwidth > 0) {
        const vector_t voltage = control_current(point);
        const uint32_t shift = (uint32_t)llround(carg(voltage) / radians(1));
        command.phase += shift;
        command.voltage_angle += shift;
        m = 1e6 * cabs(voltage) * SQRT3 / stage.bus;
    }
    command.m = (uint32_t)llround(fmin(m * stage.bus / controller.bus, UINT32_MAX));
    return command;
}
