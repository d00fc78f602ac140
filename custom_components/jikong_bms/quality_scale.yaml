# Our own assessment. Home Assistant grades only core integrations.
rules:
  # Bronze
  action-setup: done
  appropriate-polling:
    status: done
    comment: Bluetooth and the bus push. The other links poll every two seconds, for alarms and energy.
  brands:
    status: done
    comment: The icon is in the integration's brand folder.
  common-modules: done
  config-flow-test-coverage: done
  config-flow: done
  dependency-transparency:
    status: exempt
    comment: It has no requirements of its own; the protocol code is in jk/.
  docs-actions: done
  docs-conditions:
    status: exempt
    comment: It provides no conditions.
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers: done
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data: done
  test-before-configure: done
  test-before-setup:
    status: exempt
    comment: >-
      A pack that is off must delay neither start-up nor the other packs of its line, and every
      attempt makes a board beep. The link connects in the background; until then the entities
      are unavailable.
  unique-config-entry: done

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable: done
  integration-owner:
    status: todo
    comment: The manifest names no code owner yet.
  log-when-unavailable: done
  parallel-updates: done
  reauthentication-flow: done
  test-coverage: done

  # Gold
  devices: done
  diagnostics: done
  discovery-update-info:
    status: exempt
    comment: A board's Bluetooth address does not change.
  discovery:
    status: done
    comment: Over Bluetooth. A USB adapter says nothing of what is wired to it.
  docs-data-update: done
  docs-examples: done
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices: done
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default: done
  entity-translations: done
  exception-translations: done
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices: done

  # Platinum
  async-dependency: done
  inject-websession:
    status: exempt
    comment: It makes no HTTP requests.
  strict-typing: done
