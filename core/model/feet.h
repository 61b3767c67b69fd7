// What a step's feet do to a belief.
#pragma once

#include "core/model/error_state.h"
#include "core/model/step.h"

namespace surefoot::model {

// How a stance foot moves in the world for each unit of LegDrift's shares, given its stride there.
Matrix3 DriftGain(const Vector3& stride, double leg_travel_m);

// Lifts, lands and moves the feet. Returns those that have held.
std::bitset<kMaxFeet> MoveFeet(const Step& step, State& state, ErrorState& error);

void ObserveFeet(const Step& step, std::bitset<kMaxFeet> held, const State& state,
                 ErrorState& error);

}  // namespace surefoot::model
