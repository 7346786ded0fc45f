{
  "variables": {"kernels": "engine/backend/cpu/kernels"},
  "target_defaults": {
    "cflags_cc!": ["-fno-exceptions"],
    "cflags_cc": ["-std=c++17", "-O3", "-fvisibility=hidden", "-fPIC", "-ffp-contract=off"],
    "xcode_settings": {
      "GCC_ENABLE_CPP_EXCEPTIONS": "YES",
      "CLANG_CXX_LANGUAGE_STANDARD": "c++17",
      "MACOSX_DEPLOYMENT_TARGET": "11.0"
    },
    "msvs_settings": {"VCCLCompilerTool": {"ExceptionHandling": 1, "AdditionalOptions": ["/utf-8"]}},
    "defines!": ["_HAS_EXCEPTIONS=0"]
  },
  "targets": [
    {
      "target_name": "tomaid",
      "sources": [
        "<(kernels)/addon.cc",
        "<(kernels)/mirrored_projector.cc",
        "<(kernels)/program.cc",
        "<(kernels)/program_check.cc",
        "<(kernels)/projector.cc",
        "<(kernels)/thread_pool.cc",
        "<(kernels)/simd/level.cc"
      ],
      "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_CPP_EXCEPTIONS", "NOMINMAX"],
      "conditions": [["target_arch=='x64'", {"dependencies": ["avx2", "avx512"]}]]
    }
  ],
  "conditions": [
    ["target_arch=='x64'", {
      "targets": [
        {
          "target_name": "avx2",
          "type": "static_library",
          "sources": ["<(kernels)/simd/level.cc"],
          "defines": ["TOMAID_AVX2"],
          "cflags_cc": ["-mavx2", "-mfma"],
          "xcode_settings": {"OTHER_CPLUSPLUSFLAGS": ["-mavx2", "-mfma"]},
          "msvs_settings": {"VCCLCompilerTool": {"AdditionalOptions": ["/arch:AVX2"]}}
        },
        {
          "target_name": "avx512",
          "type": "static_library",
          "sources": ["<(kernels)/simd/level.cc"],
          "defines": ["TOMAID_AVX512"],
          # GCC 12 warns about the deliberately undefined vectors in its own AVX-512 header.
          "cflags_cc": ["-mavx512f", "-mfma", "-Wno-uninitialized"],
          "xcode_settings": {"OTHER_CPLUSPLUSFLAGS": ["-mavx512f", "-mfma"]},
          "msvs_settings": {"VCCLCompilerTool": {"AdditionalOptions": ["/arch:AVX512"]}}
        }
      ]
    }]
  ]
}
