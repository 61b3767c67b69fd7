// Serves the live page. The browser asks this process, which alone holds the token.
#include <google/protobuf/util/json_util.h>
#include <httplib.h>
// It brings in the resolver's macro, and Eigen has parameters of that name.
#undef _res

#include <iostream>
#include <thread>

#include "absl/strings/numbers.h"
#include "client/cli/common.h"
#include "client/program/terminal.h"
#include "proto/session_id.h"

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
  response.status = absl::IsNotFound(status) ? 404 : 502;
  response.set_content(program::Printable(std::string(status.message())),
                       "text/plain; charset=utf-8");
}

// Another site can make its own name lead to this computer, but cannot pass for an address.
bool IsOwnHost(const std::string& header, const std::string& listening) {
  const std::string host = header.substr(0, header.rfind(':'));
  return host == listening || host == "localhost" || header.starts_with('[') ||
         host.find_first_not_of("0123456789.") == std::string::npos;
}

void Route(const Client& client, const std::string& host, httplib::Server& server) {
  server.set_default_headers({{"Cache-Control", "no-store"},
                              {"X-Content-Type-Options", "nosniff"},
                              {"X-Frame-Options", "DENY"}});
  server.set_pre_routing_handler(
      [host](const httplib::Request& request, httplib::Response& response) {
        if (request.method == "GET" && IsOwnHost(request.get_header_value("Host"), host))
          return httplib::Server::HandlerResponse::Unhandled;
        response.status = 403;
        return httplib::Server::HandlerResponse::Handled;
      });
  server.Get("/", [](const httplib::Request&, httplib::Response& response) {
    response.set_content(report::kLiveHtml, "text/html; charset=utf-8");
  });
  server.Get("/sessions", [&client](const httplib::Request&, httplib::Response& response) {
    const absl::StatusOr<std::vector<v1::Session>> sessions = client.ListSessions();
    v1::ListSessionsResponse list;
    if (sessions.ok()) list.mutable_sessions()->Assign(sessions->begin(), sessions->end());
    Answer(sessions.status(), list, response);
  });
  server.Get("/view", [&client](const httplib::Request& request, httplib::Response& response) {
    uint64_t after = 0;
    if (!absl::SimpleAtoi(request.get_param_value("after"), &after)) after = 0;
    const std::string id = request.get_param_value("id");
    const absl::StatusOr<v1::View> view =
        proto::IsId(id) ? client.GetView(id, after)
                        : absl::NotFoundError("that is no session's id. Choose one from the list.");
    Answer(view.status(), view.ok() ? *view : v1::View::default_instance(), response);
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
  Route(connection.client, host, server);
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
    program::ShowWarning("the page has no password, so whoever reaches " + host +
                         " sees these sessions.");

  program::CatchInterrupts();
  std::cout << "http://" << host << ':' << port << '/' << (arguments.id.empty() ? "" : "#")
            << arguments.id << std::endl;
  std::thread serving([&] { server.listen_after_bind(); });
  do {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  } while (!program::Interrupted());
  server.stop();
  serving.join();
  return absl::OkStatus();
}

}  // namespace surefoot::cli
