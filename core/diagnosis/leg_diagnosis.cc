#include "core/diagnosis/leg_diagnosis.h"

#include "core/diagnosis/advice.h"

namespace surefoot::diagnosis {
namespace {

using std::chrono_literals::operator""ms;

// Short beside a stance, and long enough for the body to move by more than the encoders' noise.
constexpr Stamp kInterval = 39ms;
constexpr double kLeastMoveM = 0.005;
// The window is judged each time that it has doubled, and then starts again. The last few snapshots
// wait for the IMU's samples at the largest offset.
constexpr size_t kFirstCount = 32;
constexpr size_t kFullCount = 256;
constexpr size_t kWaiting = 7;
constexpr Stamp kLongestWindow = 17'000ms;
constexpr int kMostRounds = 5;
// A hypothesis is first tried on this many snapshots. If it makes their misfit larger by this
// factor, it is not tried on the whole window. Nearly all that are wrong end there.
constexpr size_t kExcerptCount = 20;
constexpr double kClearlyWorse = 1.5;
// It may also add this much, so that noise rejects nothing where the excerpt fits almost exactly.
constexpr double kExcerptSlack = 1;
// Once nothing has been found, only a misfit this much above the usual is looked into.
constexpr double kUnusual = 1.2;
// A hypothesis must take away this share of the misfit.
constexpr double kLeastGain = 0.06;
// With more than this, the legs and the IMU disagree too much for the hypothesis to be the right
// one.
constexpr double kMostExplainedMisfit = 0.6;
// A gait that is nearly symmetric fits a mirror image about as well, and by chance better. So a
// change of the set-up must halve the mean misfit, or take this much off it.
constexpr double kLeastSetUpGain = 0.07;

// Samples can be carried no further to the present. Offsets beyond it are only named.
constexpr double kLargestOffsetS = 0.23;
constexpr int kFarOffsets = 50;
constexpr double kFarOffsetStepS = 0.04;
constexpr double kEasing = 0.25;
// The misfit is a parabola over about this much of an offset. Legs that flex pass for the second.
constexpr double kProbeS = 0.01;
constexpr double kFlexS = 0.002;

double Sum(const std::vector<double>& costs) {
  return std::accumulate(costs.begin(), costs.end(), 0.);
}

// How clearly `after` is less than `before`. At 1 it is by five standard errors, or four for a
// large gain. Neighbours err alike, so they are taken in blocks.
double Clarity(const std::vector<double>& before, const std::vector<double>& after) {
  constexpr size_t kBlock = 4;
  double sum = 0;
  double squares = 0;
  double blocks = 0;
  for (size_t k = 0; k + kBlock <= before.size(); k += kBlock, ++blocks) {
    double gain = 0;
    for (size_t i = k; i < k + kBlock; ++i) gain += before[i] - after[i];
    sum += gain;
    squares += Square(gain);
  }
  if (!(sum > kLeastGain * Sum(before))) return 0;
  const double errors = sum / std::sqrt(std::max(squares - Square(sum) / blocks, 1e-12));
  return errors / (sum > 0.35 * Sum(before) ? 4 : 5);
}

}  // namespace

void LegDiagnosis::Follow(const model::Motion& motion, bool measured) {
  if (!measured) spoilt_at_ = std::max(spoilt_at_, motion.stamp);
  window_.Add(motion);
  if (search_.count > 0) TryNext();
}

Stamp LegDiagnosis::Corrected(Stamp stamp) const {
  if (offset_s_ == 0 && earlier_offset_s_ == 0) return stamp;
  const double eased = kEasing * std::max(0., Seconds(stamp - eased_from_));
  return stamp +
         FromSeconds(earlier_offset_s_ + std::clamp(offset_s_ - earlier_offset_s_, -eased, eased));
}

void LegDiagnosis::Correct(double offset_s) {
  earlier_offset_s_ = std::exchange(offset_s_, offset_s_ + offset_s);
  // After any stamp that can be waiting.
  eased_from_ =
      window_.snapshots().back().stamp + FromSeconds(kLargestOffsetS + std::abs(earlier_offset_s_));
  spoilt_at_ = eased_from_ + FromSeconds(std::abs(offset_s) / kEasing);
  judged_count_ = kFullCount;
  usual_misfit_ = 0;
  offset_std_s_ = kProbeS / 2;
  NameOffset();
}

void LegDiagnosis::NameOffset() {
  monitor_.OpenWhile(std::abs(offset_s_) >= kLeastNamedOffsetS, Sensor::kLegs, health::Kind::kClock,
                     OffsetAdvice(offset_s_, "legs.time_offset", config_.legs.time_offset));
}

void LegDiagnosis::Add(const Sample& sample) {
  held_ &= sample.down;
  disputed_ = disputed_ || sample.disputed;
  base::Ring<StanceWindow::Snapshot>& snapshots = window_.snapshots();
  if (!snapshots.empty() && sample.stamp - snapshots.back().stamp < kInterval) return;
  // A robot that stands still shows nothing.
  const bool idle = !moved_ && snapshots.size() > kWaiting;
  const bool full = !snapshots.empty() && sample.stamp - snapshots.front().stamp > kLongestWindow;
  if (search_.count == 0 && (idle || full || judged_count_ >= kFullCount)) {
    window_.Clear();
    moved_ = disputed_ = false;
    judged_count_ = rechecked_count_ = 0;
  }
  StanceWindow::Snapshot& snapshot = snapshots.Extend();
  snapshot.stamp = sample.stamp;
  snapshot.joints = sample.joints != nullptr ? sample.joints->position : JointValues();
  snapshot.held = sample.stamp - spoilt_at_ > 300ms ? held_ : 0;
  snapshot.feet.fill(Vector3::Zero());
  for (size_t i = 0; i < robot_.legs.size(); ++i) {
    snapshot.feet[i] = sample.postures[i].point;
    moved_ = moved_ || (snapshot.feet[i] - snapshots.front().feet[i]).norm() > kLeastMoveM;
  }
  held_ = sample.down;
  const size_t count = 2 * std::max(kFirstCount, judged_count_);
  if (search_.count > 0) return;
  if (advised_ && snapshots.size() >= rechecked_count_ + kFirstCount + kWaiting)
    Recheck(rechecked_count_ = snapshots.size() - kWaiting);
  if (snapshots.size() >= count + kWaiting && judged_count_ < kFullCount) Begin(count);
}

// The fault has gone if the newest snapshots fit better as they are than under its hypothesis.
void LegDiagnosis::Recheck(size_t count) {
  // Legs that are early have yet to meet their IMU samples.
  const auto early = static_cast<size_t>(std::max(advised_->offset_s, 0.) / Seconds(kInterval));
  if (count < early + kFirstCount) return;
  count -= early;
  const auto newest = [&](const FaultHypothesis& hypothesis) {
    window_.Misfit(hypothesis, count, trial_);
    return std::accumulate(trial_.end() - kFirstCount, trial_.end(), 0.);
  };
  if (!(newest({}) < (1 - kLeastGain) * newest(*advised_))) return;
  Withdraw();
  // The rest of the window still has the fault in it.
  judged_count_ = kFullCount;
}

void LegDiagnosis::Withdraw() {
  advised_.reset();
  monitor_.Close(Sensor::kLegs, health::Kind::kWiring);
  monitor_.Close(Sensor::kImu, health::Kind::kMounting);
  NameOffset();
}

void LegDiagnosis::Begin(size_t count) {
  judged_count_ = count;
  const int comparisons = window_.Misfit(FaultHypothesis(), count, search_.as_configured);
  const double sum = Sum(search_.as_configured);
  if (comparisons < static_cast<int>(count / 2)) return;
  if (count >= kFullCount / 2) WeighOffset(count);
  if (advised_ ? count < kFullCount / 2
               : !disputed_ && sum < kUnusual * usual_misfit_ * comparisons)
    return;
  std::vector<Vector3> feet;
  for (const robot::Leg& leg : robot_.legs) {
    feet.push_back(leg.segments.empty()
                       ? window_.snapshots().front().feet[feet.size()]
                       : robot::FootPoint(leg, std::vector<double>(robot_.joint_names.size())));
  }
  hypotheses_ = LikelyFaults(robot_, feet);
  // A short window of a steady gait fits as well a whole stride earlier or later.
  for (int step = 0; count >= kFullCount / 2 && step < kFarOffsets; ++step) {
    const double offset_s = kLargestOffsetS + step * kFarOffsetStepS;
    hypotheses_.insert(hypotheses_.end(), {{.offset_s = offset_s}, {.offset_s = -offset_s}});
  }
  search_.count = count;
  search_.round = 0;
  search_.next = 0;
  search_.hypothesis = search_.best = FaultHypothesis();
  search_.costs = search_.as_configured;
  search_.best_sum = sum;
  search_.excerpt_sum = ExcerptMisfit(search_.hypothesis);
}

// The excerpt is from the middle, where the IMU's samples reach to every offset that is tried.
double LegDiagnosis::ExcerptMisfit(const FaultHypothesis& hypothesis, double enough) {
  const size_t first = (search_.count - kExcerptCount) / 2;
  window_.MisfitFrom(first, hypothesis, kExcerptCount, trial_, enough);
  return Sum(trial_);
}

// The deviation covers what this window would add to the offset, and how well it shows that.
void LegDiagnosis::WeighOffset(size_t count) {
  window_.Misfit({.offset_s = kProbeS}, count, search_.costs);
  window_.Misfit({.offset_s = -kProbeS}, count, trial_);
  const double bend = Sum(search_.costs) + Sum(trial_) - 2 * Sum(search_.as_configured);
  double squares = 0;
  for (size_t k = 0; k < count; ++k) squares += Square(search_.costs[k] - trial_[k]);
  if (!(bend > 0)) return;
  const double offset =
      std::min(std::abs(Sum(search_.costs) - Sum(trial_)) / (2 * bend), 3.) * kProbeS;
  const double noise = std::min(std::sqrt(squares) / (2 * bend), 3.) * kProbeS;
  offset_std_s_ = std::hypot(offset, noise, kFlexS);
}

void LegDiagnosis::TryNext() {
  Search& search = search_;
  if (search.next < hypotheses_.size()) {
    const FaultHypothesis hypothesis = search.hypothesis.Then(hypotheses_[search.next++]);
    const double too_much = kClearlyWorse * search.excerpt_sum + kExcerptSlack;
    if (ExcerptMisfit(hypothesis, too_much) > too_much) return;
    window_.Misfit(hypothesis, search.count, trial_, search.best_sum);
    if (const double sum = Sum(trial_); sum < search.best_sum)
      std::tie(search.best, search.best_sum) = std::pair(hypothesis, sum);
    return;
  }
  window_.Misfit(search.best, search.count, trial_);
  // An offset that has been found is refined by any gain.
  const bool refines =
      search.hypothesis.offset_s != 0 && search.best.offset_s != search.hypothesis.offset_s;
  const bool helps = refines || Clarity(search.costs, trial_) > (search.round == 0 ? 0.5 : 0.8);
  if (helps) {
    search.hypothesis = search.best;
    search.costs = trial_;
    search.excerpt_sum = ExcerptMisfit(search.hypothesis);
    search.next = 0;
  }
  if (!helps || ++search.round == kMostRounds) Conclude();
}

void LegDiagnosis::Conclude() {
  const size_t count = std::exchange(search_.count, 0);
  const int comparisons = window_.Misfit(search_.hypothesis, count, trial_);
  const double misfit = Sum(trial_) / std::max(comparisons, 1);
  const FaultHypothesis& hypothesis = search_.hypothesis;
  double clarity = Clarity(search_.as_configured, trial_);
  const double gain = Sum(search_.as_configured) / std::max(comparisons, 1) - misfit;
  if (hypothesis.ChangesSetUp() && gain < std::min(misfit, kLeastSetUpGain)) clarity = 0;
  // Legs that flex hide some of the rocking, and so does an IMU that sits elsewhere on the body.
  // That passes for a gyro's scale, which is therefore named only where the sensors are in dispute.
  if (std::abs(hypothesis.gyro_scale.x()) != 1 && !disputed_) clarity = 0;
  // A small offset is not named, and the next window can take it back.
  const bool slight =
      !hypothesis.ChangesSetUp() && std::abs(offset_s_ + hypothesis.offset_s) < kLeastNamedOffsetS;
  if (clarity >= (slight ? 0.65 : 1) && misfit < kMostExplainedMisfit) return Advise(hypothesis);
  if (clarity > 0.6) return;
  if (!advised_) Withdraw();
  // A short window may miss what a long one shows.
  if (count == kFullCount) usual_misfit_ = std::max(usual_misfit_, misfit);
}

void LegDiagnosis::Advise(const FaultHypothesis& hypothesis) {
  const double offset_s = offset_s_ + hypothesis.offset_s;
  const bool takes_out = !fixed_ && std::abs(offset_s) <= kLargestOffsetS;
  const bool out_of_time = !takes_out && std::abs(offset_s) >= kLeastNamedOffsetS;
  if (!advised_ && (hypothesis.ChangesSetUp() || out_of_time)) {
    advised_ = hypothesis;
    if (takes_out) advised_->offset_s = 0;
    rechecked_count_ = window_.snapshots().size();
    const std::string legs = LegAdvice(hypothesis, config_.legs, robot_);
    const std::string imu = ImuAdvice(hypothesis, config_.imu);
    monitor_.OpenWhile(!legs.empty(), Sensor::kLegs, health::Kind::kWiring, legs,
                       health::Spoils::kForGoodUnlessPosesHold);
    monitor_.OpenWhile(!imu.empty(), Sensor::kImu, health::Kind::kMounting, imu,
                       health::Spoils::kForGood);
  }
  if (out_of_time) {
    monitor_.Open(Sensor::kLegs, health::Kind::kClock,
                  OffsetAdvice(offset_s, "legs.time_offset", config_.legs.time_offset),
                  health::Spoils::kAll, false);
  } else if (takes_out && hypothesis.offset_s != 0) {
    Correct(hypothesis.offset_s);
  }
}

}  // namespace surefoot::diagnosis
