/* A three-level track past the end of its branch, where hysteresis keeps it. Such branches are
 * short, and bend too sharply at their ends to go on in a straight line. */
#pragma once
#include "flux_trajectory.h"

#if PWMX_LEVELS > 2U
/* In millionths of m. The tracking of the flux makes up any more. */
#define PWMX_MAX_EXTRAPOLATION_ 15000

/* Takes a track on toward m, by small moves of all its edges. An edge moves the more, the more it
 * adds to m, and the less, the narrower a pulse beside it is. */
PWMX_LOCAL_ void pwmx_extrapolate_branch_(pwmx_flux_trajectory_t_ *track, uint32_t m)
{
    const int32_t more =
        pwmx_clamp_magnitude_(pwmx_to_signed_(m - track->m), PWMX_MAX_EXTRAPOLATION_);
    const uint32_t count = track->count;
    const uint32_t mean = PWMX_HALF_TURN_ / count;
    int32_t *shares = track->flux; /* in 2^-28; the flux is worked out afterwards */
    int32_t effect = 0;            /* of all shares, in 2^-12 */
    int32_t gain;
    int32_t edge = 0;
    uint32_t before = (track->edges[0] + PWMX_HALF_TURN_) - track->edges[count - 1U];
    uint32_t i;
    for (i = 0U; i < count; i++) {
        const uint32_t next =
            ((i + 1U) < count) ? track->edges[i + 1U] : (track->edges[0] + PWMX_HALF_TURN_);
        const uint32_t after = next - track->edges[i];
        const uint32_t width = (before < after) ? before : after;
        const int32_t sine = pwmx_sine_(track->edges[i]);
        const uint32_t room = ((width < mean) ? width : mean) * (count / 2U); /* 2^30 at most */
        shares[i] = pwmx_mulhi_s32_(sine, pwmx_to_signed_(room));
        effect += pwmx_mulhi_s32_(shares[i], sine) / 16384;
        before = after;
    }
    /* An edge at x that comes a turn sooner adds pi sin(x) times six-step's m, and 2^32 over
     * pi times that m is 1240 for each millionth. A floor under `effect` bounds the moves. */
    gain = 1240 * ((more * 4096) / pwmx_max_(effect, 512));
    for (i = 0U; i < count; i++) {
        const int32_t rise = (int32_t)track->levels[i] - pwmx_level_before_(track, i);
        const int32_t move = pwmx_mulhi_s32_(rise * gain, 4 * shares[i]);
        edge =
            pwmx_min_(pwmx_max_(pwmx_to_signed_(track->edges[i] >> 2U) - move, edge), 0x1FFFFFFF);
        track->edges[i] = pwmx_to_unsigned_(edge) << 2U;
    }
    track->m += pwmx_to_unsigned_(more);
}
#endif
