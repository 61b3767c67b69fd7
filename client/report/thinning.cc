#include "client/report/thinning.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace surefoot::report {
namespace {

constexpr size_t kMaxGaitCells = size_t{1} << 19;  // Of all feet together.
constexpr size_t kMaxMapCells = 160'000;

// A gap is longer than so many usual steps, and than a few samples that were lost.
constexpr double kStepsInAGap = 3.5;
constexpr double kShortestGapS = 0.04;
constexpr size_t kMostGaps = 1024;

constexpr double kSliceM = 0.25;

int32_t ColumnOf(uint64_t key) { return static_cast<int32_t>(key >> 32); }
int32_t RowOf(uint64_t key) { return static_cast<int32_t>(key); }

}  // namespace

bool GapFinder::Splits(double time) {
  const std::optional<double> last = std::exchange(last_, time);
  if (!last || time <= *last) return false;
  const double step = time - *last;
  const double usual = usual_step_.value_or(step);
  // One gap changes it little, and a new rate soon shows.
  usual_step_ = usual + (std::min(step, kStepsInAGap * usual) - usual) / 4;
  return step > std::max(kStepsInAGap * usual, kShortestGapS);
}

void Series::AddGap(const Gap& gap) {
  gaps_.push_back(gap);
  if (gaps_.size() < 2 * kMostGaps) return;
  std::ranges::sort(gaps_, {}, [](const Gap& each) { return each.before[0] - each.after[0]; });
  gaps_.resize(kMostGaps);
}

void Series::Bucket::Merge(const Bucket& other) {
  if (other.low[1] < low[1]) low = other.low;
  if (other.high[1] > high[1]) high = other.high;
}

void Series::Add(double time, double value) {
  if (!std::isfinite(value)) return;
  if (gap_finder_.Splits(time)) AddGap({last_, {time, value}});
  last_ = {time, value};
  const Bucket single = {{time, value}, {time, value}};
  if (count_++ % run_ != 0) return buckets_.back().Merge(single);
  if (buckets_.size() == capacity_) {
    for (size_t i = 0; 2 * i < capacity_; ++i) {
      buckets_[i] = buckets_[2 * i];
      buckets_[i].Merge(buckets_[2 * i + 1]);
    }
    buckets_.resize(capacity_ / 2);
    run_ *= 2;
  }
  buckets_.push_back(single);
}

std::vector<Point> Series::Points() const {
  std::vector<Point> points;
  for (const auto& [low, high] : buckets_) {
    points.push_back(low);
    if (high != low) points.push_back(high);
  }
  for (const auto& [before, after] : gaps_)
    points.insert(points.end(), {before, {(before[0] + after[0]) / 2, NAN}, after});
  std::ranges::stable_sort(points, {}, [](const Point& point) { return point[0]; });
  return points;
}

void GaitRaster::Coarsen() {
  cell_s_ *= 2;
  for (std::vector<Cell>& cells : cells_) {
    cells.resize(cells.size() + cells.size() % 2);
    for (size_t i = 0; i < cells.size(); i += 2) {
      const Cell& a = cells[i];
      const Cell& b = cells[i + 1];
      cells[i / 2] = {a.known + b.known, a.contact + b.contact, a.slip + b.slip};
    }
    cells.resize(cells.size() / 2);
  }
}

void GaitRaster::Add(double time, std::span<const v1::FootState> states) {
  const double from = std::max(std::exchange(last_time_, time), 0.);
  if (gap_finder_.Splits(time) || states.empty()) return;
  while (time / cell_s_ * static_cast<double>(feet_.size()) >= kMaxGaitCells) Coarsen();
  for (auto i = static_cast<size_t>(from / cell_s_); static_cast<double>(i) * cell_s_ < time; ++i) {
    const double begin = static_cast<double>(i) * cell_s_;
    const auto seconds =
        static_cast<float>(std::min(time, begin + cell_s_) - std::max(from, begin));
    for (size_t foot = 0; foot < cells_.size(); ++foot) {
      cells_[foot].resize(std::max(cells_[foot].size(), i + 1));
      Cell& cell = cells_[foot][i];
      cell.known += seconds;
      cell.contact += states[foot] == v1::FOOT_STATE_CONTACT ? seconds : 0;
      cell.slip += states[foot] == v1::FOOT_STATE_SLIPPING ? seconds : 0;
    }
  }
}

Gait GaitRaster::gait() const {
  // What rounding takes from one cell is carried to the next, so that the shares add up.
  const auto digits = [&](const std::vector<Cell>& cells, float Cell::*part) {
    std::string text;
    double owed = 0;
    for (const Cell& cell : cells) {
      const double ninths = owed + 9 * cell.*part / cell_s_;
      const double digit = cell.*part > 0 ? std::clamp(std::round(ninths), 0., 9.) : 0;
      const bool known = cell.known > cell_s_ / 2;
      if (known) owed = ninths - digit;
      text += known ? static_cast<char>('0' + static_cast<int>(digit)) : ' ';
    }
    return text;
  };
  Gait gait = {cell_s_, feet_};
  for (const std::vector<Cell>& cells : cells_) {
    gait.contact.push_back(digits(cells, &Cell::contact));
    gait.slip.push_back(digits(cells, &Cell::slip));
  }
  return gait;
}

void TopView::Add(const Vector3& point) {
  if (!(point.cwiseAbs().maxCoeff() < 1e8)) return;
  const Heights height = std::rotl(Heights{1}, static_cast<int>(std::floor(point.z() / kSliceM)));
  Put(static_cast<int32_t>(std::floor(point.x() / cell_m_)),
      static_cast<int32_t>(std::floor(point.y() / cell_m_)), height);
  while (cells_.size() > kMaxMapCells) {
    cell_m_ *= 2;
    for (const auto& [key, heights] : std::exchange(cells_, {}))
      Put(ColumnOf(key) >> 1, RowOf(key) >> 1, heights);
  }
}

void TopView::AddWall(const Vector3& place) {
  constexpr int kSlicesOfAWall = 8;
  for (int i = 0; i < kSlicesOfAWall; ++i) Add(place + i * kSliceM * Vector3::UnitZ());
}

void TopView::Put(int32_t column, int32_t row, Heights heights) {
  cells_[uint64_t{static_cast<uint32_t>(column)} << 32 | static_cast<uint32_t>(row)] |= heights;
}

Map TopView::map() const {
  Map map = {cell_m_};
  for (const auto& [key, heights] : cells_) {
    // A level surface may straddle two slices, so it takes three in a row to stand upright.
    const int upright = std::popcount(heights & std::rotl(heights, 1) & std::rotl(heights, 2));
    map.cells.push_back({ColumnOf(key), RowOf(key), upright == 0 ? 0 : std::min(4 + upright, 9)});
  }
  return map;
}

}  // namespace surefoot::report
