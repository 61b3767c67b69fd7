#include "client/report/thinning.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace surefoot::report {
namespace {

constexpr size_t kMaxGaitCells = size_t{1} << 20;  // Of all feet together.
constexpr size_t kMaxMapCells = 160'000;

int32_t ColumnOf(uint64_t key) { return static_cast<int32_t>(key >> 32); }
int32_t RowOf(uint64_t key) { return static_cast<int32_t>(key); }

}  // namespace

void Series::Bucket::Merge(const Bucket& other) {
  if (other.low[1] < low[1]) low = other.low;
  if (other.high[1] > high[1]) high = other.high;
}

void Series::Add(double time, double value) {
  if (!std::isfinite(value)) return;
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
  std::ranges::sort(points);
  return points;
}

GaitRaster::GaitRaster(std::vector<std::string> feet) {
  gait_.cell_s = 0.002;
  gait_.cells.resize(feet.size());
  gait_.feet = std::move(feet);
}

void GaitRaster::Add(double time, size_t foot, int state) {
  while (time / gait_.cell_s * static_cast<double>(gait_.feet.size()) >= kMaxGaitCells) {
    gait_.cell_s *= 2;
    for (std::string& cells : gait_.cells) {
      for (size_t i = 0; i < cells.size(); i += 2)
        cells[i / 2] = std::max(cells[i], cells[std::min(i + 1, cells.size() - 1)]);
      cells.resize((cells.size() + 1) / 2);
    }
  }
  std::string& cells = gait_.cells[foot];
  const auto digit = static_cast<char>('0' + state);
  cells.resize(std::max(cells.size(), static_cast<size_t>(time / gait_.cell_s) + 1), digit);
  cells.back() = std::max(cells.back(), digit);
}

void TopView::Add(const Vector3& point) {
  if (!(point.cwiseAbs().maxCoeff() < 1e8)) return;
  const auto height = static_cast<float>(point.z());
  Put(static_cast<int32_t>(std::floor(point.x() / cell_m_)),
      static_cast<int32_t>(std::floor(point.y() / cell_m_)), {height, height});
  while (cells_.size() > kMaxMapCells) {
    cell_m_ *= 2;
    for (const auto& [key, span] : std::exchange(cells_, {}))
      Put(ColumnOf(key) >> 1, RowOf(key) >> 1, span);
  }
}

void TopView::Put(int32_t column, int32_t row, Span span) {
  Span& cell =
      cells_
          .try_emplace(uint64_t{static_cast<uint32_t>(column)} << 32 | static_cast<uint32_t>(row),
                       span)
          .first->second;
  cell = {std::min(cell.low, span.low), std::max(cell.high, span.high)};
}

Map TopView::map() const {
  constexpr float kTallM = 1.5F;
  Map map = {cell_m_};
  for (const auto& [key, span] : cells_)
    map.cells.push_back({ColumnOf(key), RowOf(key),
                         static_cast<int>(9 * std::min((span.high - span.low) / kTallM, 1.F))});
  return map;
}

}  // namespace surefoot::report
