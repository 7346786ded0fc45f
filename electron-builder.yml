appId: org.tomaid.app
productName: Tomaid
artifactName: ${productName}-${version}-${os}-${arch}.${ext}

# The package's own entry is the library.
extraMetadata:
  main: dist/desktop/main.cjs
  # A deb must name a home page.
  homepage: file:///opt/Tomaid/resources/docs/app.md

directories:
  output: release
  buildResources: assets

files:
  - dist/desktop/**
  - dist/renderer/**
  - dist/engine/**/*.js
  - dist/main/host/**/*.js
  - dist/main/protocol/**/*.js
  - build/Release/tomaid.node
  - assets/**
  - LICENSE
  - '!**/*.map'

# The archive holds the window. The engine runs from real files: its addon, its ES modules and their libraries.
asarUnpack:
  - build/Release/tomaid.node
  - dist/desktop/engine.cjs
  - dist/engine/**
  - dist/main/**
  - assets/**
  - node_modules/**
  - package.json

extraResources:
  - docs

# A Node-API addon that was built for Node runs in Electron as it is.
npmRebuild: false
publish: null

linux:
  target: [AppImage, deb]
  category: Science
  executableName: tomaid-app
  maintainer: The Tomaid authors
  icon: assets/icon.png

# By default the AppImage's menu entry would turn the sandbox off.
appImage:
  executableArgs: []

win:
  target: nsis
  icon: assets/icon.png

nsis:
  oneClick: false
  allowToChangeInstallationDirectory: true

mac:
  target: dmg
  # Apple silicon calls an app with no signature damaged. This one is ad hoc, so the hardened runtime, which is for
  # notarised apps and would reject the app's own libraries, is off.
  identity: '-'
  hardenedRuntime: false
  category: public.app-category.medical
  icon: assets/icon.png
