// The command line of pccctl.
#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <functional>
#include <map>

#include "agent/ctl/commands.h"
#include "agent/ctl/decode.h"
#include "agent/ctl/words.h"
#include "agent/daemon/message_text.h"
#include "pcep/wire/text.h"
#include "proto/loader/objective_functions.h"
#include "southbound/endpoint.h"

namespace pcc::ctl {
namespace {

// Takes an enum's values as words, or their abbreviations.
template <typename Enum>
CLI::Validator AsWords(int first = 1) {
  const auto& type = *google::protobuf::GetEnumDescriptor<Enum>();
  std::map<std::string, int> values;
  std::vector<std::string> words;
  for (int i = first; i < type.value_count(); ++i) {
    words.push_back(EnumWord(type, type.value(i)->number()));
    values[words.back()] = type.value(i)->number();
  }
  const std::string choices = CLI::detail::join(words, "|");
  const auto convert = [values, words, choices](std::string& text) -> std::string {
    const auto word = ExpandWord(text, words);
    if (!word) return word.error().contains("expected") ? "expected " + choices : word.error();
    text = std::to_string(values.at(*word));
    return "";
  };
  return {convert, choices};
}

CLI::Validator AsObjectiveFunction() {
  const auto convert = [](std::string& text) -> std::string {
    if (text.empty() || (text[0] >= '0' && text[0] <= '9')) return "";
    const auto code = loader::ObjectiveFunctionNamed(text);
    if (!code) return code.error();
    text = std::to_string(*code);
    return "";
  };
  return {convert, ""};
}

std::string WholeWord(const std::string& typed, const std::vector<std::string>& known) {
  const auto word = ExpandWord(typed, known);
  if (!word) throw CLI::ValidationError(word.error());
  return *word;
}

// Spells out each command and long option. Names and values stay as they were typed.
std::vector<std::string> SpellOut(CLI::App& app, std::vector<std::string> words) {
  CLI::App* command = &app;
  for (size_t i = 0; i < words.size() && words[i] != "--"; ++i) {
    std::string& word = words[i];
    std::vector<std::string> known;
    if (word.starts_with("--")) {
      std::map<std::string, bool> takes_value;
      for (CLI::App* owner = command; owner != nullptr; owner = owner->get_parent()) {
        for (const CLI::Option* option : owner->get_options()) {
          for (const std::string& name : option->get_lnames()) {
            const bool valued = option->get_items_expected_max() > 0;
            if (takes_value.emplace("--" + name, valued).second) known.push_back("--" + name);
          }
        }
      }
      const size_t equals = word.find('=');
      const std::string name = WholeWord(word.substr(0, equals), known);
      word.replace(0, equals, name);
      if (equals == std::string::npos && takes_value.at(name)) ++i;
    } else if (!word.starts_with('-')) {
      for (const CLI::App* each : command->get_subcommands({})) known.push_back(each->get_name());
      if (known.empty()) continue;
      word = WholeWord(word, known);
      command = command->get_subcommand(word);
    }
  }
  return words;
}

// Names travel as protobuf strings.
CLI::Validator Utf8() {
  return {[](const std::string& text) { return pcep::IsValidUtf8(text) ? "" : "not UTF-8"; }, ""};
}

class CommandLine {
 public:
  CommandLine() {
    app_.fallthrough()->require_subcommand(1);
    app_.set_version_flag("--version", "pccctl " PCC_VERSION);
    app_.failure_message([](const CLI::App*, const CLI::Error& error) {
      return "pccctl: " + pcep::Printable(error.what()) + "\nTry --help.\n";
    });
    AddGlobalOptions();
    AddShow();
    AddFeeds();
    AddDecode();
    AddRequest();
    AddMonitor();
    AddPreview();
    AddActions();
  }

  int Run(int argc, char** argv) {
    try {
      std::vector<std::string> words = SpellOut(app_, {argv + 1, argv + argc});
      // CLI11 takes the words from the back.
      std::ranges::reverse(words);
      app_.parse(words);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? kSuccess : kUsage;
    }
    Result result = command_({Client(client_), json_});
    if (result && (std::fflush(stdout) != 0 || std::ferror(stdout) != 0)) {
      result = std::unexpected(Error{kFailed, "cannot write to standard output"});
    }
    if (result) return kSuccess;
    if (!result.error().message.empty()) {
      std::fprintf(stderr, "pccctl: %s\n", result.error().message.c_str());
    }
    return result.error().status;
  }

 private:
  using Command = std::function<Result(const Context&)>;

  CLI::App* Add(CLI::App& parent, const std::string& name, const std::string& help,
                Command command) {
    return parent.add_subcommand(name, help)
        ->require_subcommand(0, 0)
        ->callback([this, command = std::move(command)] { command_ = command; });
  }

  template <typename T>
  static CLI::Option* Repeatable(CLI::App* command, const std::string& name, std::vector<T>& values,
                                 const std::string& help) {
    return command->add_option(name, values, help)->allow_extra_args(false)->delimiter(',');
  }

  void AddGlobalOptions() {
    app_.add_option("--agent", client_.target, "The agent's address: unix:PATH or HOST:PORT")
        ->envname("PCC_AGENT")
        ->default_val(southbound::kDefaultEndpoint);
    app_.add_flag("--json", json_, "Print JSON, one object a line");
    app_.add_option("--timeout", client_.timeout_seconds, "Give up after this many seconds")
        ->check(CLI::Range(0.001, 1e6).description(""));
    auto* const ca = app_.add_option("--tls-ca", client_.ca_file, "The agent's authority (PEM)");
    auto* const certificate =
        app_.add_option("--tls-cert", client_.certificate_file, "Our certificate (PEM)")->needs(ca);
    app_.add_option("--tls-key", client_.key_file, "Our key (PEM)")->needs(certificate);
    certificate->needs("--tls-key");
    app_.add_option("--tls-server-name", client_.server_name, "The name in the agent's certificate")
        ->needs(ca);
  }

  void AddFilters(CLI::App* command) {
    const auto text = [&](const char* flag, std::string* value, const char* help) {
      command->add_option(flag, *value, help)->check(Utf8());
    };
    text("--match", filter_.mutable_name(), "Part of the LSP's name or its policy's");
    text("--endpoint", filter_.mutable_endpoint(), "Only to this address");
    text("--pce", filter_.mutable_delegated_to(), "Only those delegated to this PCE");
    command->add_option_function<uint32_t>(
        "--color", [this](uint32_t color) { filter_.set_color(color); }, "Only this color");
    command
        ->add_option_function<v1::OperState>(
            "--state", [this](v1::OperState state) { filter_.set_oper(state); },
            "Only this state; up includes active")
        ->transform(AsWords<v1::OperState>())
        ->type_name("WORD");
    command
        ->add_option_function<v1::SetupType>(
            "--setup-type", [this](v1::SetupType type) { filter_.set_setup_type(type); },
            "Only this setup type")
        ->transform(AsWords<v1::SetupType>())
        ->type_name("WORD");
    command
        ->add_option_function<std::string>(
            "--origin",
            [this](const std::string& origin) { filter_.set_pce_initiated(origin == "pce"); },
            "Only those configured here, or those that a PCE created")
        ->check(CLI::IsMember({"local", "pce"}));
    command->add_flag("--detail", detail_, "Every field");
  }

  void AddShow() {
    CLI::App& show = *app_.add_subcommand("show", "Show the agent's state")->require_subcommand(1);
    Add(show, "status", "The RIB, the PCEs and the LSPs in a few lines", ShowStatus);
    CLI::App* const peers = Add(show, "peers", "Sessions with PCEs", [this](const auto& context) {
      return ShowPeers(context, pce_, detail_ || !pce_.empty());
    });
    peers->add_flag("--detail", detail_, "Every field");

    CLI::App* const lsps =
        Add(show, "lsps", "LSPs and candidate paths", [this](const auto& context) {
          if (lsp_key_.key_case() != v1::GetLspRequest::KEY_NOT_SET)
            return ShowLsp(context, lsp_key_);
          return ShowLsps(context, filter_, detail_);
        });
    auto* const name = lsps->add_option_function<std::string>(
        "NAME", [this](const std::string& text) { lsp_key_.set_name(text); }, "One LSP, in detail");
    lsps->add_option_function<uint32_t>(
            "--plsp-id", [this](uint32_t id) { lsp_key_.set_plsp_id(id); }, "One LSP, in detail")
        ->excludes(name->check(Utf8()));
    AddFilters(lsps);

    CLI::App* const policies =
        Add(show, "policies", "SR Policies and their candidate paths", [this](const auto& context) {
          if (!lsp_.empty()) filter_.set_name(lsp_);
          return ShowPolicies(context, filter_, detail_ || !lsp_.empty());
        });
    policies->add_option("NAME", lsp_, "Short for --match NAME --detail")->check(Utf8());
    AddFilters(policies);

    for (CLI::App* const command :
         {peers,
          Add(show, "capabilities", "What the RIB can do, and what each PCE was told and said",
              [this](const auto& context) { return ShowCapabilities(context, pce_); }),
          Add(show, "counters", "Messages, errors and other totals",
              [this](const auto& context) { return ShowCounters(context, pce_); })}) {
      command->add_option("PCE", pce_, "Only this PCE")->check(Utf8());
    }
  }

  void AddFeeds() {
    CLI::App* const watch =
        Add(app_, "watch", "Print events as they happen", [this](const auto& context) {
          watch_.mutable_kinds()->Assign(kinds_.begin(), kinds_.end());
          return Watch(context, watch_, count_);
        });
    Repeatable(watch, "--kind", kinds_, "Only these kinds")
        ->transform(AsWords<v1::EventKind>(v1::EVENT_KIND_SESSION))
        ->type_name("WORD");
    watch->add_option("--pce", *watch_.mutable_pce(), "Only about this PCE")->check(Utf8());
    watch->add_option("--lsp", *watch_.mutable_lsp(), "Part of an LSP's name")->check(Utf8());
    watch->add_option("--count", count_, "Stop after this many events");

    CLI::App* const capture =
        Add(app_, "capture", "Write one PCE's messages to a pcap file, in clear text",
            [this](const auto& context) { return Capture(context, pce_, file_); });
    capture->add_option("PCE", pce_, "The PCE's name")->required()->check(Utf8());
    capture->add_option("FILE", file_, "The file, or - for standard output")->required();
  }

  void AddDecode() {
    CLI::App* const decode =
        Add(app_, "decode", "Decode PCEP from raw bytes, hex or a capture; needs no agent",
            [this](const Context& context) -> Result {
              decode_.json = context.json;
              if (RunDecode(decode_) == 0) return {};
              return std::unexpected(Error{kFailed, ""});
            });
    decode->add_option("FILE", decode_.file, "The input; by default, standard input");
    decode->add_flag("--check", decode_.check, "Explain departures from the grammar, and fail");
    decode->add_option("--port", decode_.port, "The TCP port to read in a capture");
    decode->add_option("--open-refresh-flag", decode_.open_refresh_flag, "The R flag's mask")
        ->check(CLI::IsMember({1, 2, 4, 8, 16}));
    const auto code_point = [&](const char* flag, uint32_t& value, const char* help) {
      decode->add_option(flag, value, help)->check(CLI::Range(1, 255))->capture_default_str();
    };
    code_point("--open-refresh-notification", decode_.open_refresh_notification,
               "Open Refresh's Notification-type");
    code_point("--open-refresh-error-type", decode_.open_refresh_error,
               "Open Refresh's Error-Type");
    code_point("--delay-difference-metric", decode_.mdd_metric, "The metric's type");
  }

  void AddRequest() {
    RequestOptions& to = request_;
    CLI::App* const command =
        Add(app_, "request", "Ask a PCE for paths; installs nothing",
            [this](const auto& context) { return Compute(context, request_); });
    command->add_option("ENDPOINT", to.endpoints, "One request for each");
    command->add_option("--pce", to.pce, "The PCE to ask; by default the most preferred");
    command->add_option("--file", to.file, "A whole ComputeRequest in YAML or JSON");
    Repeatable(command, "--leaf", to.leaves, "A leaf of a point-to-multipoint tree");
    command->add_option("--path-key", to.path_key, "KEY@PCE-ADDRESS to expand");
    command->add_option("--source", to.source, "By default the router's address");
    command->add_option("--setup-type", to.setup_type, "sr-mpls, srv6 or rsvp-te");
    command->add_option("--bandwidth", to.bandwidth, "Bits a second, such as 100M or 2.5G");
    command->add_option("--optimize", to.optimize, "The metric to minimise: igp, te, delay, ...");
    Repeatable(command, "--bound", to.bounds, "METRIC=MAX, such as delay=20000 or hops=6");
    command->add_option("--paths", to.paths, "How many paths to compute, at most");
    command->add_option("--max-delay-difference", to.max_delay_difference_us,
                        "Between the paths or branches, in microseconds");
    Repeatable(command, "--include", to.include, "An address or prefix to pass, in order");
    Repeatable(command, "--exclude", to.exclude, "An address, a prefix, srlg:N or as:N to avoid");
    command
        ->add_option("--objective-function", to.objective_function,
                     "A name such as mcp or mlp, or a code (RFC 5541)")
        ->transform(AsObjectiveFunction())
        ->type_name("NAME");
    Repeatable(command, "--diverse", to.diverse, "link, node or srlg");
    command->add_flag("--monitor", to.monitor, "Also ask for the PCE's processing time and load");
  }

  void AddMonitor() {
    MonitorOptions& to = monitor_;
    CLI::App* const command =
        Add(app_, "monitor", "Ask a PCE about its liveness and load",
            [this](const auto& context) { return Monitor(context, monitor_); });
    command->add_option("ENDPOINT", to.endpoints, "Ask about computing a path to each");
    command->add_option("--pce", to.pce, "The PCE to ask; by default the most preferred");
    command->add_option("--file", to.file, "A whole MonitorRequest in YAML or JSON");
    command->add_flag("--liveness", to.liveness, "Ask whether it is alive");
    command->add_flag("--processing-time", to.processing_time, "Ask for its processing times");
    command->add_flag("--overload", to.overload, "Ask whether it is overloaded");
    Repeatable(command, "--chain", to.chain, "The address of a PCE to ask, in order");
  }

  void AddPreview() {
    PreviewOptions& to = preview_;
    CLI::App* const command =
        Add(app_, "preview", "Show what other capabilities would do; changes nothing",
            [this](const auto& context) { return Preview(context, preview_); });
    command->add_option("FILE", to.file, "A RIB file or bare capabilities; by default the present");
    command->add_option("--msd", to.msd, "The SR-MPLS maximum SID depth");
    command->add_option("--max-h-encaps", to.max_h_encaps, "The longest SRv6 segment list");
    command->add_option("--max-paths", to.max_paths, "Segment lists in one LSP");
    command->add_option("--pce-initiated", to.pce_initiated, "Whether PCEs may create LSPs");
    command->add_option("--pce-update", to.pce_update, "Whether LSPs may be delegated");
    Repeatable(command, "--without", to.without, "Withdraw a setup type")
        ->transform(AsWords<v1::SetupType>())
        ->type_name("WORD");
  }

  void AddActions() {
    Add(app_, "reset", "Close a session and dial again",
        [this](const auto& context) { return Reset(context, pce_); })
        ->add_option("PCE", pce_, "The PCE's name")
        ->required()
        ->check(Utf8());
    CLI::App* const revoke = Add(app_, "revoke", "Take an LSP from its PCE",
                                 [this](const auto& context) { return Revoke(context, lsp_); });
    CLI::App* const redelegate =
        Add(app_, "redelegate", "Delegate an LSP to a PCE",
            [this](const auto& context) { return Redelegate(context, lsp_, pce_); });
    CLI::App* const reoptimize =
        Add(app_, "reoptimize", "Ask for a better route for a dynamic LSP",
            [this](const auto& context) { return Reoptimize(context, lsp_); });
    for (CLI::App* const command : {revoke, redelegate, reoptimize}) {
      command->add_option("LSP", lsp_, "The LSP's name")->required()->check(Utf8());
    }
    redelegate->add_option("PCE", pce_, "By default the most preferred")->check(Utf8());
    Add(app_, "reload", "Read the configuration, keys and certificates again", Reload);
    Add(app_, "log-level", "Change the log level until the next reload",
        [this](const auto& context) { return SetLogLevel(context, level_); })
        ->add_option("LEVEL", level_, "The least severe level to log")
        ->required()
        ->transform(AsWords<v1::LogLevel>())
        ->type_name("WORD");
  }

  CLI::App app_{"Shows and controls a running pcc-agent.", "pccctl"};
  Command command_;
  ClientOptions client_;
  bool json_ = false;
  bool detail_ = false;
  std::string pce_;
  std::string lsp_;
  std::string file_;
  uint64_t count_ = 0;
  v1::LogLevel level_{};
  std::vector<int> kinds_;
  v1::GetLspRequest lsp_key_;
  v1::ListLspsRequest filter_;
  v1::WatchRequest watch_;
  DecodeOptions decode_;
  RequestOptions request_;
  MonitorOptions monitor_;
  PreviewOptions preview_;
};

}  // namespace
}  // namespace pcc::ctl

int main(int argc, char** argv) { return pcc::ctl::CommandLine().Run(argc, argv); }
