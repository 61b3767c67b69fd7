#include "tests/support/scenario.h"

#include <Eigen/LU>
#include <algorithm>
#include <fstream>
#include <iostream>

#include "absl/strings/str_join.h"
#include "core/lie/so3.h"
#include "server/convert/config.h"
#include "server/convert/measurements.h"

namespace surefoot::testing {
namespace {

size_t IndexAt(const evaluation::Trajectory& truth, Stamp stamp) {
  const auto found = std::ranges::lower_bound(truth, stamp, {}, &StampedPose::stamp);
  return std::min<size_t>(found - truth.begin(), truth.size() - 1);
}

}  // namespace

Scenario Scenario::Load(const fs::path& path, const logs::SensorSet& sensors,
                        const std::vector<std::string>& settings) {
  const logs::Log log =
      Must(logs::OpenLog({.path = path, .settings = settings, .wanted = sensors}));
  Scenario scenario{Must(convert::FromProto(log.config))};
  convert::MeasurementDecoder decoder(Must(Pipeline::Create(scenario.config, {}))->joint_names(),
                                      log.config);
  for (v1::Measurement message; Must(log.measurements->Next(message));) {
    scenario.measurements.push_back(Must(decoder.Decode(message)));
  }
  if (log.truth != nullptr) scenario.truth = Must(logs::ReadAll(*log.truth));
  if (fs::exists(path / "ground_truth_velocity.csv")) {
    logs::Table table =
        Must(logs::Table::Open(Must(logs::TextFile::Open(path / "ground_truth_velocity.csv")), {}));
    while (table.Next())
      scenario.true_velocity.emplace_back(table.Number(1), table.Number(2), table.Number(3));
  }
  std::ifstream velocities(path / "true_velocity.txt");
  for (Eigen::Vector4d row; velocities >> row[0] >> row[1] >> row[2] >> row[3];)
    scenario.true_velocity.emplace_back(row.tail<3>());
  return scenario;
}

void Scenario::DelayScansAndFixes(Stamp delay) {
  std::ranges::stable_sort(measurements, {}, [&](const Measurement& measurement) {
    const bool aid =
        std::holds_alternative<Scan>(measurement) || std::holds_alternative<GpsFix>(measurement);
    return timing::StampOf(measurement) + (aid ? delay : Stamp());
  });
}

const Pose& Scenario::TruePose(Stamp stamp) const { return truth[IndexAt(truth, stamp)].pose; }
const Vector3& Scenario::TrueVelocity(Stamp stamp) const {
  return true_velocity[IndexAt(truth, stamp)];
}

const Estimate& Outcome::At(double seconds) const {
  return estimates.at(
      std::ranges::lower_bound(estimates, FromSeconds(seconds), {}, &Estimate::stamp) -
      estimates.begin());
}

std::string Outcome::Warnings() const { return absl::StrJoin(warnings, "\n"); }

std::vector<Event> Outcome::Events(const std::string& code) const {
  std::vector<Event> events;
  for (const Estimate& estimate : estimates) {
    for (const Event& event : estimate.events) {
      const auto known =
          std::ranges::find_if(events, [&](const Event& other) { return event.IsSame(other); });
      if (known != events.end()) {
        *known = event;
      } else if (code.empty() || event.code == code) {
        events.push_back(event);
      }
    }
  }
  return events;
}

Outcome Play(const Scenario& scenario) {
  const Stopwatch stopwatch = [] { return std::chrono::steady_clock::now().time_since_epoch(); };
  const auto pipeline = Must(
      Pipeline::Create(scenario.config, {.stopwatch = stopwatch, .integrity = scenario.integrity}));
  const auto run_jobs = [&] {
    while (const std::optional<ScanJob> job = pipeline->TakeJob())
      pipeline->Add(job->Run(stopwatch));
  };
  pipeline->output().estimates.reserve(std::ranges::count_if(
      scenario.measurements,
      [](const Measurement& each) { return std::holds_alternative<ImuSample>(each); }));
  for (const Measurement& measurement : scenario.measurements) {
    pipeline->Add(measurement);
    run_jobs();
  }
  pipeline->Finish();
  run_jobs();
  std::vector<Estimate>& estimates = pipeline->output().estimates;
  for (size_t i = 1; i < estimates.size(); ++i) {
    const Stamp gap = estimates[i].stamp - estimates[i - 1].stamp;
    if (std::chrono::abs(gap - scenario.clock_step) < std::chrono::abs(gap) &&
        gap - scenario.clock_step > FromSeconds(-0.05))
      estimates[i].stamp -= scenario.clock_step;
  }
  return {std::move(pipeline->output()), pipeline->summary(), pipeline->map()};
}

evaluation::Scores ScoreOf(const Outcome& outcome, const Scenario& scenario,
                           evaluation::Alignment alignment) {
  evaluation::Trajectory estimate;
  for (const Estimate& each : outcome.estimates) {
    if (each.frame == outcome.estimates.back().frame)
      estimate.push_back({each.stamp, each.world_from_body});
  }
  return Must(evaluation::Score(estimate, scenario.truth, {alignment}));
}

double Ate(const Outcome& outcome, const Scenario& scenario) {
  const double ate = ScoreOf(outcome, scenario).ate_m.rmse;
  std::cout << "ATE " << ate << " m\n";
  return ate;
}

Vector3 MotionError(const Outcome& outcome, const Scenario& scenario, double from, double to) {
  const Estimate& a = outcome.At(from);
  const Estimate& b = outcome.At(to);
  const Pose& start = scenario.TruePose(a.stamp);
  const Matrix3 turn =
      lie::YawRotation(lie::YawOf(start.rotation * a.world_from_body.rotation.transpose()));
  return turn * (b.world_from_body.position - a.world_from_body.position) -
         (scenario.TruePose(b.stamp).position - start.position);
}

double VelocityError(const std::vector<SmoothedState>& states, const Scenario& scenario) {
  double sum = 0;
  double count = 0;
  for (const SmoothedState& state : states) {
    if (Seconds(state.stamp) < 1) continue;
    sum +=
        (state.world_from_body.rotation.transpose() * state.velocity -
         scenario.TruePose(state.stamp).rotation.transpose() * scenario.TrueVelocity(state.stamp))
            .squaredNorm();
    ++count;
  }
  return std::sqrt(sum / count);
}

std::vector<SmoothedState> AsStates(const std::vector<Estimate>& estimates) {
  std::vector<SmoothedState> states;
  states.reserve(estimates.size());
  for (const Estimate& each : estimates)
    states.push_back({each.stamp, each.world_from_body, each.velocity, each.frame});
  return states;
}

Nees NeesOf(const Outcome& outcome, const Scenario& scenario, double from) {
  Pose world_from_truth;
  if (const Estimate& first = outcome.estimates.front(); !outcome.estimates.back().earth_aligned) {
    const Pose& start = scenario.TruePose(first.stamp);
    world_from_truth.rotation =
        lie::YawRotation(lie::YawOf(first.world_from_body.rotation * start.rotation.transpose()));
    world_from_truth.position = -world_from_truth.rotation * start.position;
  }
  Nees sum;
  double count = 0;
  for (const Estimate& estimate : outcome.estimates) {
    if (Seconds(estimate.stamp) < from) continue;
    const Pose truth = world_from_truth * scenario.TruePose(estimate.stamp);
    const Vector3 position = truth.position - estimate.world_from_body.position;
    const Vector3 velocity =
        world_from_truth.rotation * scenario.TrueVelocity(estimate.stamp) - estimate.velocity;
    const Vector3 turn =
        lie::LogSo3(truth.rotation * estimate.world_from_body.rotation.transpose());
    const Matrix6& covariance = estimate.pose_covariance;
    sum.position += position.dot(covariance.topLeftCorner<3, 3>().inverse() * position) / 3;
    sum.velocity += velocity.dot(estimate.velocity_covariance.inverse() * velocity) / 3;
    sum.tilt += turn.head<2>().dot(covariance.block<2, 2>(3, 3).inverse() * turn.head<2>()) / 2;
    sum.heading += Square(turn.z()) / covariance(5, 5);
    ++count;
  }
  return {sum.position / count, sum.velocity / count, sum.tilt / count, sum.heading / count};
}

double ContactAgreement(const Outcome& outcome, const Scenario& flagged) {
  double agreed = 0;
  double count = 0;
  for (const Measurement& measurement : flagged.measurements) {
    const auto* flags = std::get_if<ContactSample>(&measurement);
    if (flags == nullptr) continue;
    const Estimate& estimate = outcome.At(Seconds(flags->stamp));
    for (int i = 0; i < estimate.foot_count; ++i, ++count)
      agreed += estimate.feet[i].contact == flags->contact[i] ? 1 : 0;
  }
  return agreed / count;
}

double ErrorOnPlates(const Outcome& outcome, const Scenario& scenario) {
  double error = 0;
  for (const double side : {-1., 1.}) {
    const auto on_plate = [&](const StampedPose& p) {
      return side * p.pose.position.x() > 4 && std::abs(p.pose.position.y() - 2.5) < 1.4;
    };
    const auto first = std::ranges::find_if(scenario.truth, on_plate);
    const auto last = std::find_if_not(first, scenario.truth.end(), on_plate);
    if (last == scenario.truth.end())
      throw std::runtime_error("the walk does not cross both plates");
    error += MotionError(outcome, scenario, Seconds(first->stamp), Seconds(last->stamp))
                 .head<2>()
                 .norm();
  }
  return error;
}

}  // namespace surefoot::testing
