#include <iostream>

#include "absl/strings/str_format.h"
#include "client/cli/common.h"
#include "client/logs/map_file.h"
#include "client/logs/output_file.h"
#include "client/program/terminal.h"
#include "client/replay/map_builder.h"
#include "core/pipeline/pipeline.h"

namespace surefoot::cli {
namespace {

absl::Status PrintMaps(const Client& client) {
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<v1::MapInfo> maps, client.ListMaps());
  std::cout << absl::StrFormat("%-32s %s\n", "name", "MB");
  for (const v1::MapInfo& map : maps)
    std::cout << absl::StrFormat("%-32s %.1f\n", program::Printable(map.name()),
                                 1e-6 * static_cast<double>(map.bytes()));
  return absl::OkStatus();
}

absl::Status FetchMap(const Client& client, const MapsArguments& arguments) {
  if (arguments.file.empty() && arguments.cloud.empty())
    return base::BadInput("maps download: say where it is to go. Give a FILE, or --map FILE.pcd.");
  logs::InputPaths inputs;
  logs::AddInputs(arguments.server, inputs);
  SUREFOOT_RETURN_IF_ERROR(
      logs::CheckOutputs(inputs, {{.flag = "maps download", .path = arguments.file, .is_map = true},
                                  {"--map", arguments.cloud}}));
  SUREFOOT_ASSIGN_OR_RETURN(const auto file, logs::OutputFile::Create(arguments.file));
  SUREFOOT_ASSIGN_OR_RETURN(const auto cloud, logs::OutputFile::Create(arguments.cloud));
  SUREFOOT_ASSIGN_OR_RETURN(const std::string bytes, client.DownloadMap(arguments.name));
  SUREFOOT_ASSIGN_OR_RETURN(const auto map, ReadMap(bytes));
  if (cloud != nullptr) {
    replay::MapBuilder builder;
    builder.Add(*map);
    SUREFOOT_RETURN_IF_ERROR(builder.Write(cloud->draft()));
    SUREFOOT_RETURN_IF_ERROR(cloud->Commit());
  }
  if (file == nullptr) return absl::OkStatus();
  SUREFOOT_ASSIGN_OR_RETURN(const std::string kept, logs::KeepReplacedMap(arguments.file, bytes));
  if (!kept.empty()) program::ShowWarning(kept);
  file->Write(bytes);
  return file->Commit();
}

}  // namespace

absl::Status RunMaps(const MapsArguments& given) {
  for (const char* tool : {"info", "export", "import", "edit", "merge"}) {
    if (given.action == tool) return RunMapTool(given);
  }
  if (!given.more_files.empty() || (!given.file.empty() && !given.out.empty()))
    return base::BadInput("maps ", given.action, ": it takes one file. Leave the others out.");
  MapsArguments arguments = given;
  if (arguments.file.empty()) arguments.file = given.out;
  SUREFOOT_ASSIGN_OR_RETURN(const program::Connection connection,
                            program::Connection::Open(arguments.server));
  const Client& client = connection.client;
  if (arguments.action == "list") return PrintMaps(client);
  if (arguments.name.empty())
    return base::BadInput("maps ", arguments.action,
                          ": give the map's name. 'surefoot maps list' shows them.");
  if (arguments.action == "delete") return client.DeleteMap(arguments.name);
  if (arguments.action == "download") return FetchMap(client, arguments);
  if (arguments.action == "save") {
    if (arguments.session.empty())
      return base::BadInput("maps save: say which session is making the map. Give --session ID.");
    return client.SaveMap(arguments.session, arguments.name);
  }
  // A file alone is named after itself.
  const bool named = !arguments.file.empty();
  const std::filesystem::path path = named ? arguments.file : arguments.name;
  SUREFOOT_ASSIGN_OR_RETURN(const std::string bytes, logs::ReadMapFile(path));
  return client.UploadMap(named ? arguments.name : path.stem().string(), bytes);
}

}  // namespace surefoot::cli
