name: Release

on:
  release:
    types: [published]

permissions:
  contents: write

jobs:
  release:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    env:
      TAG: ${{ github.event.release.tag_name }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      # HACS shows the tag and Home Assistant the manifest's version.
      - name: Check that the tag is the manifest's version
        run: |
          version=$(jq -r .version custom_components/jikong_bms/manifest.json)
          if [ "${TAG#v}" != "$version" ]; then
            echo "::error::The tag is $TAG, but the manifest says $version"
            exit 1
          fi
      # scripts/env.sh installs system packages only as root.
      - name: Provide g++ and venv
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq g++ python3-venv
      - run: scripts/release
      - name: Attach the zip and the wheel
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release upload "$TAG" dist/jikong_bms.zip dist/*.whl --clobber
