// Decodes the message on standard input, checks its grammar, and encodes it again.
#include <pcep/grammar/grammar.h>
#include <pcep/wire/codec.h>

#include <iostream>
#include <iterator>

int main() {
  const pcep::Bytes bytes(std::istreambuf_iterator<char>(std::cin), {});
  const auto message = pcep::Decode(bytes);
  if (!message) return 1;
  const pcep::Verdict verdict = pcep::Check(*message);
  std::cout << (verdict.conforming() ? "conforms" : verdict.ToString()) << '\n';
  const auto again = pcep::Encode(*message);
  return again && *again == bytes ? 0 : 1;
}
