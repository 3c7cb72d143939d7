// A ball bounces to rest in a fixed-step game loop. weft runs on the loop's thread, within a budget each
// frame.

#include <weft/weft.hpp>

#include <chrono>
#include <iostream>
#include <thread>

using namespace std::chrono_literals;

/// In millimetres and steps, so that every machine plays the same game.
struct Ball {
  int height = 1000;
  int speed = 0;
  int bounces = 0;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Ball, height, speed, bounces)

namespace {

constexpr auto step = std::chrono::microseconds(1s) / 60;
constexpr int gravity = 20;

bool at_rest(const Ball& ball) { return ball.height == 0 && ball.speed == 0; }

Ball after_step(Ball ball) {
  if (at_rest(ball)) return ball;
  ball.speed -= gravity;
  ball.height += ball.speed;
  if (ball.height > 0) return ball;
  const int rebound = -ball.speed * 2 / 3;
  return {.height = 0, .speed = rebound > 3 * gravity ? rebound : 0, .bounces = ball.bounces + 1};
}

}  // namespace

int main() {
  weft::Runtime rt{{.driver = weft::Driver::manual}};
  auto ball = rt.cell<Ball>("ball@local");
  rt.set(ball, {});

  // Events are never merged, so a late frame loses no step.
  auto tick = rt.handler("tick@local",
                         [=](weft::Tx& tx, const weft::Json&) { tx.set(ball, after_step(tx.get(ball))); });
  // The ball changes at every step, but each of these effects runs only when its own answer does.
  auto score = rt.compute("score@local", [=](weft::Tx& tx) { return 10 * tx.get(ball.key<int>("bounces")); });
  auto hud = rt.effect("hud", [&](weft::Tx& tx) { std::cout << "score " << tx.get(score) << '\n'; },
                       {.phase = weft::Phase::render, .auto_debounce = false});
  auto resting = rt.compute("resting@local", [=](weft::Tx& tx) { return at_rest(tx.get(ball)); });
  bool over = false;  // Bodies run inside `poll`, so they share the loop's variables with no lock.
  auto referee = rt.effect("referee", [&](weft::Tx& tx) { over = tx.get(resting); });

  auto next = std::chrono::steady_clock::now();
  while (!over) {
    for (; next <= std::chrono::steady_clock::now(); next += step) rt.send(tick, nullptr);
    rt.poll(4ms);  // What does not fit is left for the next frame.
    std::this_thread::sleep_until(next);
  }
  std::cout << "at rest after " << rt.get(ball).bounces << " bounces\n";
}
