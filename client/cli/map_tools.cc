// The actions of `surefoot maps` that work on files, with no server.
#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "client/cli/common.h"
#include "client/logs/cloud_file.h"
#include "client/logs/map_file.h"
#include "client/maps/edit.h"
#include "client/maps/import.h"
#include "client/maps/merge.h"
#include "client/maps/occupancy_grid.h"
#include "client/program/terminal.h"
#include "client/replay/map_builder.h"
#include "core/lie/so3.h"
#include "core/pipeline/pipeline.h"

namespace surefoot::cli {
namespace {

// Points that were picked by hand miss by less. Beyond it, one is wrong or the map is bent.
constexpr double kLargeResidualM = 0.3;

absl::StatusOr<PlaceMap> OpenMap(const std::string& path) {
  SUREFOOT_ASSIGN_OR_RETURN(const std::string bytes, logs::ReadMapFile(path));
  SUREFOOT_ASSIGN_OR_RETURN(const SharedMap map, ReadMap(bytes));
  return *map;
}

std::vector<std::string> FilesOf(const MapsArguments& arguments) {
  std::vector<std::string> files = {arguments.name};
  if (!arguments.file.empty()) files.push_back(arguments.file);
  files.insert(files.end(), arguments.more_files.begin(), arguments.more_files.end());
  return files;
}

absl::Status CheckMapOutputs(const MapsArguments& arguments,
                             const std::vector<logs::OutputPath>& outputs) {
  logs::InputPaths inputs = {{"--fit", arguments.fit}};
  for (const std::string& file : FilesOf(arguments)) inputs.push_back({"the input", file});
  return logs::CheckOutputs(inputs, outputs);
}

void ShowMapInfo(const PlaceMap& stored) {
  const PlaceMap map = maps::WithOccupancies(stored);
  Eigen::AlignedBox3d extent;
  size_t points = 0;
  for (const map::Keyframe& keyframe : map.keyframes) {
    for (const lidar::Point& point : keyframe.submap->Cloud())
      extent.extend(keyframe.pose * point.cast<double>());
    points += keyframe.submap->points.size();
  }
  std::cout << absl::StrFormat("keyframes  %d, with %d loops\n", map.keyframes.size(),
                               std::ranges::count(map.links, true, &map::Link::loop))
            << absl::StrFormat("points     %d, in %.1f MB\n", points,
                               1e-6 * static_cast<double>(stored.bytes()))
            << absl::StrFormat("extent     x %.1f to %.1f, y %.1f to %.1f, z %.1f to %.1f m\n",
                               extent.min().x(), extent.max().x(), extent.min().y(),
                               extent.max().y(), extent.min().z(), extent.max().z());
  if (const std::optional<Geodetic>& origin = map.origin) {
    std::cout << absl::StrFormat("origin     latitude %.8f, longitude %.8f, altitude %.2f m\n",
                                 origin->latitude_deg, origin->longitude_deg, origin->altitude_m);
  } else {
    std::cout << "origin     not on the Earth\n";
  }
  for (const maps::Storey& storey : maps::StoreysOf(map)) {
    std::cout << absl::StrFormat(
        "storey     %s: %d keyframes%s\n", maps::FlagsOf(storey), storey.keyframes.size(),
        storey.part == 0 ? "" : ", kept apart since their place is only guessed");
  }
}

absl::Status SaveMapTo(const std::string& path, const PlaceMap& map) {
  const std::string bytes = WriteMap(map);
  SUREFOOT_ASSIGN_OR_RETURN(const auto file, logs::OutputFile::Create(path));
  SUREFOOT_ASSIGN_OR_RETURN(const std::string kept, logs::KeepReplacedMap(path, bytes));
  if (!kept.empty()) program::ShowWarning(kept);
  file->Write(bytes);
  SUREFOOT_RETURN_IF_ERROR(file->Commit());
  ShowMapInfo(map);
  return absl::OkStatus();
}

absl::Status ExportCloud(const MapsArguments& arguments, PlaceMap map) {
  SUREFOOT_RETURN_IF_ERROR(CheckMapOutputs(arguments, {{"--out", arguments.out}}));
  if (arguments.floor_m || arguments.part) {
    map = maps::WithOccupancies(std::move(map));
    SUREFOOT_ASSIGN_OR_RETURN(
        const maps::Storey storey,
        maps::ChooseStorey(maps::StoreysOf(map), arguments.floor_m, arguments.part));
    std::vector<bool> others(map.keyframes.size(), true);
    for (const uint32_t k : storey.keyframes) others[k] = false;
    map.Remove(others);
  }
  SUREFOOT_ASSIGN_OR_RETURN(const auto file, logs::OutputFile::Create(arguments.out));
  replay::MapBuilder builder(
      static_cast<float>(arguments.resolution_m.value_or(replay::MapBuilder::kVoxelM)));
  builder.Add(map);
  SUREFOOT_RETURN_IF_ERROR(builder.Write(file->draft()));
  return file->Commit();
}

absl::Status ExportGrid(const MapsArguments& arguments, const PlaceMap& map) {
  constexpr double kUsualResolutionM = 0.05;
  const std::filesystem::path image_path =
      std::filesystem::path(arguments.out).replace_extension(".pgm");
  SUREFOOT_RETURN_IF_ERROR(
      CheckMapOutputs(arguments, {{"--out", arguments.out}, {"its image", image_path}}));
  const std::vector<maps::Storey> storeys = maps::StoreysOf(map);
  SUREFOOT_ASSIGN_OR_RETURN(const maps::Storey storey,
                            maps::ChooseStorey(storeys, arguments.floor_m, arguments.part));
  SUREFOOT_ASSIGN_OR_RETURN(
      const maps::OccupancyGrid grid,
      maps::OccupancyGrid::Make(map, storey, arguments.resolution_m.value_or(kUsualResolutionM)));
  SUREFOOT_ASSIGN_OR_RETURN(const auto image, logs::OutputFile::Create(image_path));
  SUREFOOT_ASSIGN_OR_RETURN(const auto yaml, logs::OutputFile::Create(arguments.out));
  grid.WritePgm([&](std::string_view bytes) { image->Write(bytes); });
  yaml->Write(grid.Yaml(image_path.filename().string()));
  SUREFOOT_RETURN_IF_ERROR(image->Commit());
  SUREFOOT_RETURN_IF_ERROR(yaml->Commit());
  for (const maps::Storey& other : storeys) {
    if (other.keyframes != storey.keyframes)
      std::cout << "Another storey is exported by " << maps::FlagsOf(other) << ".\n";
  }
  return absl::OkStatus();
}

absl::Status ExportMap(const MapsArguments& arguments) {
  SUREFOOT_ASSIGN_OR_RETURN(PlaceMap map, OpenMap(arguments.name));
  const std::string extension =
      absl::AsciiStrToLower(std::filesystem::path(arguments.out).extension().string());
  if (extension == ".pcd") return ExportCloud(arguments, std::move(map));
  if (extension == ".yaml" || extension == ".yml")
    return ExportGrid(arguments, maps::WithOccupancies(std::move(map)));
  return base::BadInput("--out ", arguments.out,
                        ": its ending says what to write. Give CLOUD.pcd or GRID.yaml.");
}

absl::Status ImportCloud(const MapsArguments& arguments) {
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<Vector3> cloud, logs::ReadSurvey(arguments.name));
  const absl::StatusOr<PlaceMap> map = maps::Import(cloud);
  if (!map.ok()) return base::BadInput(arguments.name, ": ", map.status().message());
  return SaveMapTo(arguments.out, *map);
}

Eigen::AlignedBox2d BoxOf(std::span<const double> corners) {
  return Eigen::AlignedBox2d(Eigen::Vector2d(corners[0], corners[1]))
      .extend(Eigen::Vector2d(corners[2], corners[3]));
}

absl::Status TieToPoints(const MapsArguments& arguments, PlaceMap& map) {
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<maps::ControlPoint> points,
                            maps::ReadControlPoints(arguments.fit, program::ShowWarning));
  SUREFOOT_ASSIGN_OR_RETURN(const Pose new_from_old, maps::FitControlPoints(points));
  const bool was_on_earth = map.origin.has_value();
  SUREFOOT_RETURN_IF_ERROR(maps::Move(new_from_old, arguments.part, map));
  std::cout << absl::StrFormat(
      "It is turned by %.3f degrees. The residuals, in m:\n%5s %8s %8s %8s %8s\n",
      lie::YawOf(new_from_old.rotation) / kRadiansPerDegree, "point", "x", "y", "z", "length");
  double largest_m = 0;
  for (size_t i = 0; i < points.size(); ++i) {
    const Vector3 miss = new_from_old * points[i].in_map - points[i].surveyed;
    std::cout << absl::StrFormat("%5d %8.3f %8.3f %8.3f %8.3f\n", i + 1, miss.x(), miss.y(),
                                 miss.z(), miss.norm());
    largest_m = std::max(largest_m, miss.norm());
  }
  if (largest_m > kLargeResidualM)
    program::ShowWarning(absl::StrFormat(
        "--fit: a point misses by %.2f m. Check it, and that to_x and to_y are not swapped.",
        largest_m));
  if (was_on_earth && !map.origin)
    program::ShowWarning(
        "--fit: the frame is no longer east-north-up, so the new map gives no latitude or "
        "longitude.");
  return absl::OkStatus();
}

absl::Status EditMap(const MapsArguments& arguments) {
  constexpr size_t kBoxNumbers = 4;
  const auto are_boxes = [](const std::vector<double>& numbers) {
    return numbers.size() % kBoxNumbers == 0 &&
           std::ranges::all_of(numbers, [](double each) { return std::isfinite(each); });
  };
  if (!are_boxes(arguments.erase) || !are_boxes(arguments.crop))
    return base::BadInput("maps edit: a box has four numbers. Give X0,Y0,X1,Y1.");
  if (arguments.erase.empty() && arguments.crop.empty() && arguments.fit.empty())
    return base::BadInput("maps edit: say what to change. Give --erase, --crop or --fit.");

  SUREFOOT_ASSIGN_OR_RETURN(PlaceMap map, OpenMap(arguments.name));
  for (size_t i = 0; i < arguments.erase.size(); i += kBoxNumbers)
    SUREFOOT_RETURN_IF_ERROR(maps::Erase(BoxOf(std::span(arguments.erase).subspan(i)), map));
  if (!arguments.crop.empty()) SUREFOOT_RETURN_IF_ERROR(maps::Crop(BoxOf(arguments.crop), map));
  if (!arguments.fit.empty()) SUREFOOT_RETURN_IF_ERROR(TieToPoints(arguments, map));
  return SaveMapTo(arguments.out, map);
}

absl::Status MergeMaps(const MapsArguments& arguments) {
  std::vector<std::pair<std::string, PlaceMap>> waiting;
  for (const std::string& file : FilesOf(arguments)) {
    SUREFOOT_ASSIGN_OR_RETURN(PlaceMap map, OpenMap(file));
    waiting.emplace_back(file, std::move(map));
  }
  PlaceMap merged = std::move(waiting.front().second);
  waiting.erase(waiting.begin());
  // One may overlap only another that comes after it.
  for (size_t i = 0; i < waiting.size();) {
    const size_t matched = maps::Merge(waiting[i].second, merged);
    if (matched == 0) {
      ++i;
      continue;
    }
    std::cout << program::Printable(waiting[i].first) << " is joined by " << matched
              << " keyframes.\n";
    if (waiting[i].second.origin && !merged.origin)
      program::ShowWarning(waiting[i].first +
                           ": its place on the Earth is lost. Name it first to keep that.");
    waiting.erase(waiting.begin() + static_cast<ptrdiff_t>(std::exchange(i, 0)));
  }
  if (waiting.empty()) return SaveMapTo(arguments.out, merged);
  return base::BadInput(waiting.front().first, ": it shares no ground with ", arguments.name,
                        " that can be told from other places, so nothing was written. Map a few "
                        "more metres of overlap, where there is more than plain walls.");
}

// A flag that did nothing could be taken to have limited an edit to one storey.
absl::Status CheckToolFlags(const MapsArguments& arguments) {
  const bool exports = arguments.action == "export";
  const bool edits = arguments.action == "edit";
  const std::array<std::pair<const char*, bool>, 6> misplaced = {
      {{"--resolution", arguments.resolution_m && !exports},
       {"--floor", arguments.floor_m && !exports},
       {"--part", arguments.part && !exports && arguments.fit.empty()},
       {"--erase", !arguments.erase.empty() && !edits},
       {"--crop", !arguments.crop.empty() && !edits},
       {"--fit", !arguments.fit.empty() && !edits}}};
  for (const auto& [flag, is_misplaced] : misplaced) {
    if (is_misplaced)
      return base::BadInput(flag, ": it does not apply to this 'maps ", arguments.action,
                            "'. Leave it out.");
  }
  if (std::isnan(arguments.resolution_m.value_or(0)))
    return base::BadInput("--resolution: it is no number. Give one, in metres.");
  return absl::OkStatus();
}

}  // namespace

absl::Status RunMapTool(const MapsArguments& arguments) {
  const std::string& action = arguments.action;
  const bool merges = action == "merge";
  if (arguments.name.empty() || merges != (FilesOf(arguments).size() > 1))
    return base::BadInput("maps ", action, ": give ", merges ? "two or more files" : "one file",
                          " to read.");
  SUREFOOT_RETURN_IF_ERROR(CheckToolFlags(arguments));
  if (action == "info") {
    SUREFOOT_ASSIGN_OR_RETURN(const PlaceMap map, OpenMap(arguments.name));
    ShowMapInfo(map);
    return absl::OkStatus();
  }
  if (arguments.out.empty())
    return base::BadInput("maps ", action, ": say where it is to go. Give --out FILE.");
  if (action == "export") return ExportMap(arguments);
  SUREFOOT_RETURN_IF_ERROR(
      CheckMapOutputs(arguments, {{.flag = "--out", .path = arguments.out, .is_map = true}}));
  if (action == "import") return ImportCloud(arguments);
  return merges ? MergeMaps(arguments) : EditMap(arguments);
}

}  // namespace surefoot::cli
