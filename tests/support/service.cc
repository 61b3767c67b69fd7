#include "tests/support/service.h"

#include <arpa/inet.h>
#include <grpcpp/generic/generic_stub.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "client/library/call.h"
#include "client/library/measurements.h"

namespace surefoot::testing {
namespace {

sockaddr_in Loopback(const std::string& address) {
  return {
      .sin_family = AF_INET,
      .sin_port = htons(static_cast<uint16_t>(std::stoi(address.substr(address.rfind(':') + 1)))),
      .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

int Listen(std::string& address) {
  const int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  sockaddr_in name = Loopback(":0");
  socklen_t size = sizeof name;
  auto* any = reinterpret_cast<sockaddr*>(&name);
  if (bind(listener, any, size) != 0 || listen(listener, 8) != 0 ||
      getsockname(listener, any, &size) != 0)
    throw std::runtime_error("cannot listen");
  address = "127.0.0.1:" + std::to_string(ntohs(name.sin_port));
  return listener;
}

// After a failure it reads as closed.
int Connect(const std::string& address) {
  const int connection = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const sockaddr_in name = Loopback(address);
  if (connect(connection, reinterpret_cast<const sockaddr*>(&name), sizeof name) != 0)
    shutdown(connection, SHUT_RDWR);
  return connection;
}

// Until either end closes, or `cut` is set.
void Pump(int from, int to, const std::atomic<bool>& cut) {
  std::vector<char> bytes(size_t{1} << 14);
  for (pollfd readable = {from, POLLIN}; !cut;) {
    if (poll(&readable, 1, 5) == 0) continue;
    const ssize_t size = read(from, bytes.data(), bytes.size());
    if (size <= 0 || send(to, bytes.data(), size, MSG_NOSIGNAL) != size) break;
  }
  shutdown(from, SHUT_RDWR);
  shutdown(to, SHUT_RDWR);
}

void Openssl(const Arguments& arguments) {
  if (const Process::Result result = Process("openssl", arguments).Wait(); result.exit_code != 0)
    throw std::runtime_error(result.err);
}

}  // namespace

v1::Measurement Imu(int64_t index) {
  return ImuMeasurement(index * 1'000'000, {0, 0, 0}, {0, 0, 9.80665});
}

v1::StreamRequest Batch(int first, int count, const std::string& id) {
  v1::StreamRequest batch;
  batch.set_session_id(id);
  for (int i = first; i < first + count; ++i) *batch.add_measurements() = Imu(i);
  return batch;
}

StreamOptions Received::Options(size_t buffer_bytes) {
  return {buffer_bytes, [this](const v1::StreamResponse& response) {
            const std::lock_guard lock(mutex_);
            for (const std::string& warning : response.warnings()) warnings_ += warning + '\n';
            for (const v1::Estimate& estimate : response.estimates())
              stamps_.push_back(estimate.stamp_ns());
            acknowledged_ = response.progress().acknowledged();
          }};
}

std::string Received::warnings() const {
  const std::lock_guard lock(mutex_);
  return warnings_;
}

std::vector<int64_t> Received::stamps() const {
  const std::lock_guard lock(mutex_);
  return stamps_;
}

fs::path MakeCertificates() {
  fs::path folder = Scratch("x").parent_path();
  const auto make = [&](const std::string& name, Arguments more) {
    more.insert(more.begin(),
                {"req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1",
                 "-nodes", "-subj", "/CN=" + name, "-keyout", folder / (name + ".key"), "-out",
                 folder / (name + ".crt")});
    Openssl(more);
  };
  make("ca", {});
  make("tls", {"-CA", folder / "ca.crt", "-CAkey", folder / "ca.key", "-addext",
               "subjectAltName=DNS:localhost,IP:127.0.0.1"});
  WriteFile(folder / "tls.pem", ReadFile(folder / "tls.crt") + ReadFile(folder / "tls.key"));
  return folder;
}

std::string FreeAddress() {
  std::string address;
  close(Listen(address));
  return address;
}

std::string HttpGet(const std::string& address, const std::string& path) {
  const int connection = Connect(address);
  const std::string request = "GET " + path + " HTTP/1.0\r\n\r\n";
  send(connection, request.data(), request.size(), MSG_NOSIGNAL);
  std::string response;
  std::array<char, 4096> piece;
  for (ssize_t size = 0; (size = read(connection, piece.data(), piece.size())) > 0;)
    response.append(piece.data(), size);
  close(connection);
  return response;
}

Relay::Relay(const std::string& target) : listener_(Listen(address)) {
  thread_ = std::thread([this, target] {
    for (int client = 0; (client = accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC)) >= 0;) {
      cut_ = false;
      ++connections_;
      const int server = Connect(target);
      std::thread back([&] { Pump(server, client, cut_); });
      Pump(client, server, cut_);
      back.join();
      close(client);
      close(server);
    }
  });
}

Relay::~Relay() {
  shutdown(listener_, SHUT_RDWR);
  Cut();
  thread_.join();
  close(listener_);
}

std::pair<absl::Status, std::string> RawCall(const std::string& address, const std::string& method,
                                             const std::vector<std::string>& requests,
                                             const std::string& token) {
  grpc::CompletionQueue events;
  const auto done = [&] {
    void* tag = nullptr;
    bool ok = false;
    return events.Next(&tag, &ok) && ok;
  };
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + std::chrono::seconds(60));
  if (!token.empty()) context.AddMetadata("authorization", "Bearer " + token);
  const auto call =
      grpc::GenericStub(ChannelTo(address, {}))
          .PrepareCall(&context, method[0] == '/' ? method : "/surefoot.v1.Surefoot/" + method,
                       &events);
  call->StartCall(&events);
  bool open = done();
  for (size_t i = 0; open && i < requests.size(); ++i, open = done()) {
    const grpc::Slice slice(requests[i]);
    call->Write(grpc::ByteBuffer(&slice, 1), &events);
  }
  if (open) {
    call->WritesDone(&events);
    done();
  }
  std::string last;
  for (grpc::ByteBuffer response; call->Read(&response, &events), done();) {
    grpc::Slice bytes;
    if (response.DumpToSingleSlice(&bytes).ok()) last.assign(bytes.begin(), bytes.end());
  }
  grpc::Status status;
  call->Finish(&status, &events);
  done();
  return {absl::Status(static_cast<absl::StatusCode>(status.error_code()), status.error_message()),
          last};
}

}  // namespace surefoot::testing
