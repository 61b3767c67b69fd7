// Searching a map, tracking in it and exporting it, by CPU time. The argument is the map's length
// in kilometres.
#include <benchmark/benchmark.h>

#include <map>

#include "client/maps/occupancy_grid.h"
#include "server/scheduling.h"
#include "tests/support/process.h"
#include "tests/support/scenario.h"
#include "tests/support/surveyor.h"

namespace surefoot::testing {
namespace {

// Worlds of one kind, each from its own seed, side by side. Indoors they differ only in furniture.
// The first, which the robot is in, comes last, so that no search is cut short by having found it.
SharedMap Campus(sim::WorldKind kind, int64_t kilometres) {
  static std::map<std::pair<sim::WorldKind, int64_t>, SharedMap> made;
  SharedMap& shared = made[{kind, kilometres}];
  if (shared != nullptr) return shared;
  const double lap_m = kind == sim::WorldKind::kIndoor ? 26 : 300;
  PlaceMap campus;
  for (auto seed = static_cast<int>(std::ceil(1000 * static_cast<double>(kilometres) / lap_m));
       seed > 0; --seed) {
    const sim::World world = sim::MakeWorld(kind, seed, 0, 1);
    Surveyor surveyor(
        {.map = {.build = true}, .scan_m = kind == sim::WorldKind::kIndoor ? 0.25 : 1});
    surveyor.Walk(world, AlongRoute(world, 0, lap_m));
    const PlaceMap part = *surveyor.Finish();
    const auto first = static_cast<uint32_t>(campus.keyframes.size());
    for (const map::Keyframe& keyframe : part.keyframes)
      campus.keyframes.emplace_back(keyframe).pose.position.x() += 300 * (seed - 1);
    for (map::Link link : part.links) {
      link.from += first;
      link.to += first;
      campus.links.push_back(link);
    }
  }
  return shared = std::make_shared<const PlaceMap>(std::move(campus));
}

void MapSearch(benchmark::State& state, sim::WorldKind kind) {
  const SharedMap map = Campus(kind, state.range(0));
  const sim::World world = sim::MakeWorld(kind, 1, 0, 1);
  Surveyor other({.map = {.build = true}, .scanner = sim::Scanner::kMid360, .scan_m = 0.1});
  other.Walk(world, AlongRoute(world, 9, 1));
  const SharedMap seen = other.Finish();
  for ([[maybe_unused]] auto each : state) {
    const std::vector<map::Fit> fits = map::Recognize(*map, *seen->keyframes[0].submap, {});
    state.counters["found"] =
        map::IsCertain(fits) && map::Coincide(fits[0].pose, seen->keyframes[0].pose);
  }
  state.counters["keyframes"] = static_cast<double>(map->keyframes.size());
  state.counters["MB"] = 1e-6 * static_cast<double>(WriteMap(*map).size());
}

// All work on a scan once the robot has been found, over the same scans without a map.
void MapTracking(benchmark::State& state, sim::WorldKind kind) {
  Scenario scenario = Scenario::Load(Simulated({.world = kind, .seconds = 40, .gps = false}));
  const auto ms_per_scan = [&](const SharedMap& map) {
    scenario.config.map.given = map;
    const auto pipeline =
        Must(Pipeline::Create(scenario.config, {.stopwatch = server::ThreadTime}));
    const auto spent = [&] {
      const Summary summary = pipeline->summary();
      const auto scans = static_cast<double>(summary.counts[Sensor::kLidar].used);
      return Eigen::Vector2d(scans * (summary.icp_ms_per_scan + summary.map.ms_per_scan), scans);
    };
    std::optional<Eigen::Vector2d> at_first;
    for (const Measurement& measurement : scenario.measurements) {
      pipeline->Add(measurement);
      while (const std::optional<ScanJob> job = pipeline->TakeJob())
        pipeline->Add(job->Run(server::ThreadTime));
      if (!at_first && Seconds(timing::StampOf(measurement)) > 10) at_first = spent();
      pipeline->output().Clear();
    }
    if (map != nullptr)
      state.counters["found_s"] = pipeline->summary().map.localized_after_s.value_or(-1);
    const Eigen::Vector2d since = spent() - *at_first;
    return since[0] / since[1];
  };
  for ([[maybe_unused]] auto each : state) {
    const SharedMap campus = Campus(kind, state.range(0));
    // In turns, since the computer's speed wanders.
    constexpr int kTurns = 3;
    for (int turn = 0; turn < kTurns; ++turn) {
      state.counters["plain_ms"] += ms_per_scan(nullptr) / kTurns;
      state.counters["tracking_ms"] += ms_per_scan(campus) / kTurns;
    }
    state.counters["ratio"] = state.counters["tracking_ms"] / state.counters["plain_ms"];
  }
}

// From the file's bytes to the image's, which are counted and thrown away.
void MapExport(benchmark::State& state, sim::WorldKind kind) {
  const std::array<std::string, 2> files = {WriteMap(*Campus(kind, 1)),
                                            WriteMap(*Campus(kind, 10))};
  const auto seconds_for = [](const std::string& bytes) {
    const Stamp start = server::ThreadTime();
    const SharedMap map = Must(ReadMap(bytes));
    size_t pixels = 0;
    Must(maps::OccupancyGrid::Make(*map, maps::StoreysOf(*map).front(), 0.05))
        .WritePgm([&](std::string_view row) { pixels += row.size(); });
    benchmark::DoNotOptimize(pixels);
    return Seconds(server::ThreadTime() - start);
  };
  for ([[maybe_unused]] auto each : state) {
    state.counters["1km_s"] = seconds_for(files[0]);
    state.counters["10km_s"] = seconds_for(files[1]);
    state.counters["ratio"] = state.counters["10km_s"] / state.counters["1km_s"];
    state.counters["1km_MB"] =
        Surefoot({"maps", "export", WriteFile(Scratch("map.sfmap"), files[0]), "--out",
                  Scratch("grid.yaml")})
            .peak_megabytes;
  }
}
BENCHMARK_CAPTURE(MapExport, indoor, sim::WorldKind::kIndoor)->Iterations(1);
BENCHMARK_CAPTURE(MapExport, outdoor, sim::WorldKind::kOutdoor)->Iterations(1);

void Sizes(benchmark::internal::Benchmark* each) {
  each->Arg(1)->Arg(10)->Iterations(1)->Unit(benchmark::kMillisecond);
}
BENCHMARK_CAPTURE(MapSearch, indoor, sim::WorldKind::kIndoor)->Apply(Sizes);
BENCHMARK_CAPTURE(MapSearch, outdoor, sim::WorldKind::kOutdoor)->Apply(Sizes);
BENCHMARK_CAPTURE(MapTracking, indoor, sim::WorldKind::kIndoor)->Apply(Sizes);
BENCHMARK_CAPTURE(MapTracking, outdoor, sim::WorldKind::kOutdoor)->Apply(Sizes);

}  // namespace
}  // namespace surefoot::testing
