blueprint:
  name: "JK BMS: alarm notification"
  description: >-
    Tells you by name of each alarm that a pack raises. For a bank, choose the alarm entity of each
    of its packs.
  domain: automation
  homeassistant:
    min_version: 2026.10.4
  input:
    alarm_entities:
      name: Packs
      description: The "Alarm" entity of each pack.
      selector:
        entity:
          multiple: true
          filter: {integration: jikong_bms, domain: event}
    only:
      name: Only these alarms
      description: Leave empty for every alarm but the passcode reminder.
      default: []
      selector: &alarms
        select:
          multiple: true
          mode: dropdown
          custom_value: true
          options:
            - {value: wire_resistance, label: Balance lead fault}
            - {value: battery_overtemperature, label: Battery overtemperature}
            - {value: cell_count_mismatch, label: Cell count mismatch}
            - {value: cell_imbalance, label: Cell imbalance}
            - {value: cell_overvoltage, label: Cell overvoltage}
            - {value: cell_undervoltage, label: Cell undervoltage}
            - {value: charge_limiter_fault, label: Charge limiter fault}
            - {value: charge_mosfet_fault, label: Charge MOSFET fault}
            - {value: charge_overcurrent, label: Charge overcurrent}
            - {value: charge_overtemperature, label: Charge overtemperature}
            - {value: charge_short_circuit, label: Charge short circuit}
            - {value: charge_undertemperature, label: Charge undertemperature}
            - {value: coprocessor_fault, label: Coprocessor fault}
            - {value: current_sensor_fault, label: Current sensor fault}
            - {value: discharge_on_failed, label: Discharge failed to start}
            - {value: discharge_mosfet_fault, label: Discharge MOSFET fault}
            - {value: discharge_overcurrent, label: Discharge overcurrent}
            - {value: discharge_overcurrent_2, label: Discharge overcurrent stage 2}
            - {value: discharge_overcurrent_3, label: Discharge overcurrent stage 3}
            - {value: discharge_overtemperature, label: Discharge overtemperature}
            - {value: discharge_short_circuit, label: Discharge short circuit}
            - {value: discharge_undertemperature, label: Discharge undertemperature}
            - {value: enclosure_overtemperature, label: Enclosure overtemperature}
            - {value: front_end_protection_a, label: Front-end protection A}
            - {value: front_end_protection_b, label: Front-end protection B}
            - {value: gps_disconnected, label: GPS disconnected}
            - {value: gps_locked, label: GPS locked}
            - {value: low_state_of_charge, label: Low state of charge}
            - {value: mosfet_overtemperature, label: MOSFET overtemperature}
            - {value: overcurrent, label: Overcurrent}
            - {value: overvoltage, label: Overvoltage}
            - {value: pack_overvoltage, label: Pack overvoltage}
            - {value: pack_undervoltage, label: Pack undervoltage}
            - {value: change_passcode, label: Passcode reminder}
            - {value: short_circuit, label: Short circuit}
            - {value: short_circuit_release_failed, label: Short circuit release failed}
            - {value: temperature_sensor_fault, label: Temperature sensor fault}
    ignored:
      name: Never these alarms
      description: For example cell overvoltage, if that is how each full charge ends.
      default: []
      selector: *alarms
    raised_actions:
      name: When raised
      description: Templates can use `title`, `message`, `alarm`, `alarm_name` and `device`.
      default:
        - action: persistent_notification.create
          data:
            notification_id: "{{ this.entity_id }}-{{ device }}-{{ alarm }}"
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:
    cleared_actions:
      name: When cleared
      description: Optional, with the same variables.
      default: []
      selector:
        action:

# One frame can raise many alarms, and "cleared" must not overtake "raised".
mode: queued
max: 200

triggers:
  # A pack is available before it announces an alarm, so this skips only the old event's return.
  - trigger: state
    entity_id: !input alarm_entities
    not_from: unavailable
    not_to: [unavailable, unknown]

variables:
  only: !input only
  ignored: !input ignored
  # "Run actions" has no trigger, and gets a sample.
  alarm: "{{ trigger.to_state.attributes.alarm if trigger.to_state | default(none) else 'test' }}"
  alarm_name: "{{ 'Test alarm' if alarm == 'test' else trigger.to_state.attributes.name }}"
  cleared: "{{ alarm != 'test' and trigger.to_state.attributes.event_type == 'cleared' }}"
  alarm_entities: !input alarm_entities
  device: "{{ device_id(trigger.entity_id | default(alarm_entities[0])) }}"
  # The name goes in the title, which is not Markdown, and after words, so that it stays a string.
  title: "{{ alarm_name }}{{ ' cleared' if cleared else '' }}: {{ device_name(device) }}"
  message: "The board has {{ 'cleared' if cleared else 'raised' }} the alarm “{{ alarm_name }}”."

conditions:
  - "{{ trigger.from_state is not none and trigger.to_state is not none }}"
  - "{{ alarm not in ignored and (alarm in only if only else trigger.to_state.attributes.fault) }}"

actions:
  - if: "{{ cleared }}"
    then: !input cleared_actions
    else: !input raised_actions
