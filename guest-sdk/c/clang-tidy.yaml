Checks:
  - bugprone-*
  - cert-*
  - clang-analyzer-*
  - performance-*
  - portability-*
  - readability-braces-around-statements
  # The generated declarations fix the order of parameters.
  - -bugprone-easily-swappable-parameters
  # It asks for C11's optional `_s` functions, which wasi-libc lacks.
  - -clang-analyzer-security.insecureAPI.DeprecatedOrUnsafeBufferHandling
WarningsAsErrors: "*"
HeaderFilterRegex: '(hostel|io/(loop|socket))\.h'
