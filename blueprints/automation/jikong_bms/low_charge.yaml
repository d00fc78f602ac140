blueprint:
  name: "JK BMS: low charge"
  description: >-
    Alerts once when a pack or a bank runs low, and not again until it has recovered. Outages,
    reloads and restarts neither cause an alert nor repeat one. The charge is checked once a minute.
  domain: automation
  source_url: https://github.com/jikong-bms/jikong-bms/blob/main/blueprints/automation/jikong_bms/low_charge.yaml
  homeassistant:
    min_version: 2026.10.4
  input:
    charge_sensor:
      name: State of charge
      description: The sensor of a pack or a bank.
      selector:
        entity:
          filter: {integration: jikong_bms, domain: sensor, device_class: battery}
    low:
      name: Low level
      description: Alert at or below this charge.
      default: 20
      selector:
        number: {min: 0, max: 90, unit_of_measurement: "%"}
    recovery:
      name: Recovery level
      description: >-
        The charge must rise above this before there can be another alert. If it is not above the
        low level, the low level plus 5 is used.
      default: 30
      selector:
        number: {min: 1, max: 99, unit_of_measurement: "%"}
    low_actions:
      name: When low
      description: Templates can use `title`, `message`, `charge` and `device`.
      default:
        - action: persistent_notification.create
          data:
            notification_id: "{{ this.entity_id }}"
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:
    recovery_actions:
      name: When recovered
      description: Optional. Runs only after an alert, with the same variables.
      default:
        - action: persistent_notification.dismiss
          data:
            notification_id: "{{ this.entity_id }}"
      selector:
        action:

mode: restart

# Of an automation's state, only last_triggered outlasts a restart. The two triggers fire at
# different seconds, so that time also tells whether the last run was an alert.
triggers:
  - {trigger: time_pattern, seconds: 5, id: low}
  - {trigger: time_pattern, seconds: 35, id: recovered}

variables:
  charge_sensor: !input charge_sensor
  low: !input low
  recovery: !input recovery
  alerted: >-
    {% set last = this.attributes.last_triggered %}
    {{ last is not none and 5 <= last.second < 15 }}
  recovering: "{{ trigger.id | default('') == 'recovered' }}"
  charge: "{{ states(charge_sensor) | float(none) }}"
  device: "{{ device_id(charge_sensor) }}"
  # The name goes in the title, which is not Markdown, and after words, so that it stays a string.
  title: "{{ 'Charge recovered' if recovering else 'Low charge' }}: {{ device_name(charge_sensor) }}"
  message: "The charge is {{ 'unknown' if charge is none else (charge | round | int) ~ ' %' }}."

conditions:
  - "{{ charge is not none and alerted == recovering }}"
  - "{{ charge > (recovery if recovery > low else low + 5) if recovering else charge <= low }}"

actions:
  - if: "{{ recovering }}"
    then: !input recovery_actions
    else: !input low_actions
