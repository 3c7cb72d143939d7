#pragma once

#include "actors/runner/committer.hpp"
#include "actors/runner/refresher.hpp"
#include "actors/runner/request_table.hpp"
#include "actors/runner/workspace.hpp"

namespace weft::detail {

/// Makes one attempt at an event or an edit, and sees to what comes of it.
class Dispatcher {
 public:
  using Status = Refresher::Status;

  Dispatcher(Workspace& workspace, RequestTable& requests, Committer& committer, Refresher& refresher);

  /// If this returns `suspended`, pass what the refresher returns when it resumes to `carry_on`.
  Status attempt(Request& request);
  Status carry_on(Status status);

  /// The owner of the children that edits make.
  Node& edits() { return edits_; }

 private:
  [[nodiscard]] bool handler_gone() const;
  Status fail(Request& request, const Error& error);
  [[nodiscard]] bool must_wait_for_store(Request& request);
  [[nodiscard]] Wait store_wait(const Request& request) const;
  void park(Transaction& transaction, Status status);

  Workspace& workspace_;
  RequestTable& requests_;
  Committer& committer_;
  Refresher& refresher_;
  Node edits_;
  Node* node_ = nullptr;
  Request* request_ = nullptr;
};

}  // namespace weft::detail
