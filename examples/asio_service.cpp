// A payment service on loopback that credits each request once, however often its client retries.
//
// usage: asio_service [STORE [PORT]]
// A request is the line "ID CENTS", and its answer "handled BALANCE", "duplicate BALANCE" or "failed WHY".
// With a PORT it serves until it is killed. Without, it serves a client of its own, which loses an answer.
// On a SQLite or PostgreSQL store, ids are remembered across restarts, and between services that share it.

#include <weft/weft.hpp>

#include <unistd.h>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/write.hpp>

#include <chrono>
#include <cstdint>
#include <future>
#include <iostream>
#include <memory>
#include <sstream>
#include <string>

namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using Status = boost::system::error_code;
using namespace std::chrono_literals;

constexpr std::size_t longest_line = 256;

/// The sockets and weft share one thread.
class Service {
 public:
  Service(asio::io_context& io, const std::string& store, const tcp::endpoint& place)
      : rt_({.store = store, .driver = weft::Driver::manual}),
        work_(io, dup(rt_.descriptor())),
        acceptor_(io, place) {
    drive();
    accept();
  }
  [[nodiscard]] tcp::endpoint place() const { return acceptor_.local_endpoint(); }

 private:
  struct Connection {
    tcp::socket socket;
    std::string input{};
    std::string answer{};
  };
  using Client = std::shared_ptr<Connection>;

  void drive() {
    work_.async_wait(asio::posix::stream_descriptor::wait_read, [this](Status failed) {
      if (failed) return;
      rt_.poll(4ms);  // The descriptor stays readable if work is left.
      drive();
    });
  }

  void accept() {
    acceptor_.async_accept([this](Status failed, tcp::socket socket) {
      if (!failed) read(std::make_shared<Connection>(Connection{std::move(socket)}));
      accept();
    });
  }

  void read(const Client& client) {
    asio::async_read_until(client->socket, asio::dynamic_buffer(client->input, longest_line), '\n',
                           [this, client](Status failed, std::size_t size) {
                             if (failed) return;
                             const std::string request = client->input.substr(0, size);
                             client->input.erase(0, size);
                             serve(client, request);
                           });
  }

  void serve(const Client& client, const std::string& request) {
    std::istringstream words(request);
    std::string id;
    int cents = 0;
    if (!(words >> id >> cents) || !(words >> std::ws).eof())
      return answer(client, "failed the form is ID CENTS");

    // The outcome comes once the store has the payment and its id. A retry gets the first result.
    rt_.send(credit_, cents, {.id = id}).then([this, client](const weft::Future<weft::Outcome>& sent) {
      const weft::Outcome outcome = sent.get();
      const std::string detail = outcome.error ? outcome.error->message() : outcome.result.value().dump();
      answer(client, std::string(weft::to_string(outcome.state)).append(" ").append(detail));
    });
  }

  void answer(const Client& client, const std::string& line) {
    client->answer = line + '\n';
    asio::async_write(client->socket, asio::buffer(client->answer),
                      [this, client](Status failed, std::size_t) {
                        if (!failed) read(client);
                      });
  }

  weft::Runtime rt_;
  weft::Handler<int> credit_ = rt_.handler<int>("credit", [](weft::Tx& tx, int cents) {
    const weft::Cell<std::int64_t> balance("account/balance");
    tx.set(balance, tx.find(balance).value_or(0) + cents);
    return tx.get(balance);
  });
  asio::posix::stream_descriptor work_;
  tcp::acceptor acceptor_;
};

enum class Luck : std::uint8_t { good, answer_lost };

void pay(const tcp::endpoint& service, const std::string& request, Luck luck = Luck::good) {
  asio::io_context io;
  tcp::socket socket(io);
  socket.connect(service);
  asio::write(socket, asio::buffer(request + '\n'));
  std::string answer;
  asio::read_until(socket, asio::dynamic_buffer(answer), '\n');
  std::cout << request << ": " << (luck == Luck::good ? answer : "no answer\n");
}

void be_the_client(const tcp::endpoint& service) {
  pay(service, "order-1 250");
  pay(service, "order-2 100", Luck::answer_lost);
  pay(service, "order-3 5");
  pay(service, "order-2 100");
  pay(service, "order-4 a-lot");
  pay(service, "order-5 45");
}

}  // namespace

int main(int argc, char** argv) {
  try {
    asio::io_context io;
    const auto port = static_cast<std::uint16_t>(argc > 2 ? std::stoi(argv[2]) : 0);
    Service service(io, argc > 1 ? argv[1] : "memory", {asio::ip::address_v4::loopback(), port});
    if (argc > 2) {
      std::cout << "serving on " << service.place() << '\n' << std::flush;
      io.run();
      return 0;
    }
    auto client = std::async(std::launch::async, be_the_client, service.place());
    while (client.wait_for(0s) != std::future_status::ready) io.run_for(10ms);
    client.get();
  } catch (const std::exception& error) {
    std::cerr << "asio_service: " << error.what() << '\n';
    return 1;
  }
}
