// Serves the live page. The browser asks this process, which alone holds the token. Every user of
// the computer can reach its port, so all its addresses begin with a secret.
#include <google/protobuf/util/json_util.h>
#include <httplib.h>
// It brings in the resolver's macro, and Eigen has parameters of that name.
#undef _res

#include <iostream>
#include <random>
#include <thread>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "client/cli/common.h"
#include "client/program/terminal.h"
#include "core/map/place_map.h"
#include "core/pipeline/pipeline.h"
#include "proto/session_id.h"
#include "server/tokens.h"

namespace surefoot::report {
extern const char* const kLiveHtml;
}

namespace surefoot::cli {
namespace {

void Answer(const absl::Status& status, const google::protobuf::Message& message,
            httplib::Response& response) {
  google::protobuf::util::JsonPrintOptions options;
  options.always_print_primitive_fields = true;
  std::string json;
  if (status.ok() && google::protobuf::util::MessageToJsonString(message, &json, options).ok())
    return response.set_content(json, "application/json");
  response.status = absl::IsNotFound(status)                                                ? 404
                    : absl::IsUnavailable(status)                                           ? 503
                    : absl::IsDeadlineExceeded(status) || absl::IsResourceExhausted(status) ? 504
                                                                                            : 502;
  response.set_content(program::Printable(std::string(status.message())),
                       "text/plain; charset=utf-8");
}

// The walls of a session's map, as x, y and z in doubles, at the robot's height. A large map gives
// an even sample.
absl::StatusOr<std::string> MapPointsOf(const Client& client, const std::string& id) {
  constexpr size_t kMostPoints = 30'000;
  // Asking for the map of a stored session would start it.
  SUREFOOT_ASSIGN_OR_RETURN(const v1::View view, client.GetView(id, 0));
  if (view.session().stored()) return absl::NotFoundError("the session is not running.");
  SUREFOOT_ASSIGN_OR_RETURN(const std::string bytes, client.DownloadMapOf(id, true));
  SUREFOOT_ASSIGN_OR_RETURN(const SharedMap map, ReadMap(bytes));

  std::vector<Vector3> points;
  for (const map::Keyframe& keyframe : map->keyframes) {
    for (const auto& wall : keyframe.submap->walls)
      points.push_back(keyframe.pose * map::PointOf(wall).cast<double>());
  }
  points = lidar::Evenly(points, kMostPoints);
  return std::string(reinterpret_cast<const char*>(points.data()),
                     points.size() * sizeof points[0]);
}

// 128 random bits.
std::string NewSecret() {
  std::random_device random;
  std::string secret;
  for (int i = 0; i < 4; ++i) absl::StrAppend(&secret, absl::Hex(random(), absl::kZeroPad8));
  return secret;
}

// A site on the internet can make its own name lead to this computer. It cannot pass for an
// address, or for a name of the local network, such as robot or robot.local.
bool IsOwnHost(const std::string& header, const std::string& listening) {
  const std::string host = absl::AsciiStrToLower(header.substr(0, header.rfind(':')));
  const bool is_address =
      header.starts_with('[') || host.find_first_not_of("0123456789.") == std::string::npos;
  const bool is_local = host.find('.') == std::string::npos || host.ends_with(".local");
  return is_address || is_local || host == absl::AsciiStrToLower(listening);
}

// Why a request is refused, or null.
const char* RefusalOf(const httplib::Request& request, const std::string& host,
                      const std::string& secret) {
  if (request.method != "GET") return "This page only shows sessions. Use GET.";
  if (!IsOwnHost(request.get_header_value("Host"), host))
    return "This host name may be another site's. Use the computer's address or its .local name, "
           "or give the name to --listen.";
  const std::string root = "/" + secret + "/";
  if (!server::IsSameSecret(request.path.substr(0, root.size()), root))
    return "The address lacks this page's secret. Open the whole address that 'surefoot sessions "
           "view' printed; it changes each time.";
  return nullptr;
}

void Route(const Client& client, const std::string& host, const std::string& secret,
           httplib::Server& server) {
  server.set_default_headers({{"Cache-Control", "no-store"},
                              {"Referrer-Policy", "no-referrer"},
                              {"X-Content-Type-Options", "nosniff"},
                              {"X-Frame-Options", "DENY"}});
  server.set_pre_routing_handler(
      [host, secret](const httplib::Request& request, httplib::Response& response) {
        const char* refusal = RefusalOf(request, host, secret);
        if (refusal == nullptr) return httplib::Server::HandlerResponse::Unhandled;
        response.status = 403;
        response.set_content(refusal, "text/plain; charset=utf-8");
        return httplib::Server::HandlerResponse::Handled;
      });
  const std::string root = "/" + secret + "/";
  server.Get(root, [](const httplib::Request&, httplib::Response& response) {
    response.set_content(report::kLiveHtml, "text/html; charset=utf-8");
  });
  server.Get(root + "sessions", [&client](const httplib::Request&, httplib::Response& response) {
    const absl::StatusOr<std::vector<v1::Session>> sessions = client.ListSessions();
    v1::ListSessionsResponse list;
    if (sessions.ok()) list.mutable_sessions()->Assign(sessions->begin(), sessions->end());
    Answer(sessions.status(), list, response);
  });
  server.Get(root + "view", [&client](const httplib::Request& request,
                                      httplib::Response& response) {
    uint64_t after = 0;
    if (!absl::SimpleAtoi(request.get_param_value("after"), &after)) after = 0;
    const std::string id = request.get_param_value("id");
    const absl::StatusOr<v1::View> view =
        proto::IsId(id) ? client.GetView(id, after)
                        : absl::NotFoundError("that is no session's id. Choose one from the list.");
    Answer(view.status(), view.ok() ? *view : v1::View::default_instance(), response);
  });
  server.Get(root + "map", [&client](const httplib::Request& request, httplib::Response& response) {
    const std::string id = request.get_param_value("id");
    const absl::StatusOr<std::string> points =
        proto::IsId(id) ? MapPointsOf(client, id) : absl::NotFoundError("that is no session's id.");
    if (points.ok()) return response.set_content(*points, "application/octet-stream");
    Answer(points.status(), v1::View::default_instance(), response);
  });
}

}  // namespace

absl::Status RunView(const SessionsArguments& arguments) {
  const size_t colon = arguments.listen.rfind(':');
  const std::string host = arguments.listen.substr(0, colon);
  int port = 0;
  if (colon == std::string::npos || host.empty() ||
      !absl::SimpleAtoi(arguments.listen.substr(colon + 1), &port) || port < 0 || port > 65535)
    return base::BadInput("--listen ", arguments.listen,
                          ": it is no address. Give HOST:PORT, such as 127.0.0.1:8080.");
  if (!arguments.id.empty() && !proto::IsId(arguments.id))
    return base::BadInput("sessions view: '", arguments.id,
                          "' is no session's id. 'surefoot sessions list' shows them.");

  // The page says at once that the server is away, and keeps asking.
  program::ServerArguments impatient = arguments.server;
  impatient.patience_s = 0;
  SUREFOOT_ASSIGN_OR_RETURN(const program::Connection connection,
                            program::Connection::Open(impatient));
  httplib::Server server;
  const std::string secret = NewSecret();
  Route(connection.client, host, secret, server);
  server.set_tcp_nodelay(true);
  server.set_keep_alive_timeout(1);
  // Its default would share a busy port in silence.
  server.set_socket_options([](int socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  const std::string bare = host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
  if (port == 0 ? (port = server.bind_to_any_port(bare)) < 0 : !server.bind_to_port(bare, port))
    return absl::UnavailableError(absl::StrCat("cannot listen on ", arguments.listen,
                                               ": the port is in use, or the address is not this "
                                               "computer's. Choose another with --listen."));
  if (!host.starts_with("127.") && host != "localhost" && host != "[::1]")
    program::ShowWarning("the page is not encrypted, so whoever reads the traffic to " + host +
                         " sees these sessions.");

  program::CatchInterrupts();
  std::cout << "http://" << host << ':' << port << '/' << secret << '/'
            << (arguments.id.empty() ? "" : "#") << arguments.id << std::endl;
  std::thread serving([&] { server.listen_after_bind(); });
  do {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  } while (!program::Interrupted());
  server.stop();
  serving.join();
  return absl::OkStatus();
}

}  // namespace surefoot::cli
