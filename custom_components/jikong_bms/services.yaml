get_settings:
  fields:
    device_id: &pack
      required: true
      selector:
        device:
          filter:
            integration: jikong_bms
    automatic_backup: &backup_number
      selector:
        number: {min: 1, max: 5, mode: box}

apply_settings:
  fields:
    device_id:
      required: true
      selector:
        device:
          filter:
            integration: jikong_bms
          multiple: true
    settings:
      example: '{"max_charge_current": 50, "balance_start_voltage": 3.4}'
      selector:
        object:
    profile:
      selector:
        select:
          translation_key: profile
          options: [lfp, li_ion, lto, deriy_dy_r4s12100a]
    backup:
      selector:
        object:
    restore: *backup_number
    dry_run:
      default: false
      selector:
        boolean:

calibrate_voltage:
  fields:
    device_id: *pack
    voltage:
      required: true
      selector:
        number: {min: 1, max: 150, step: 0.001, mode: box, unit_of_measurement: V}

calibrate_current:
  fields:
    device_id: *pack
    current:
      required: true
      selector:
        number: {min: -1200, max: 1200, step: 0.001, mode: box, unit_of_measurement: A}

calibrate_state_of_charge:
  fields:
    device_id: *pack
    state_of_charge:
      required: true
      selector:
        number: {min: 1, max: 99, mode: box, unit_of_measurement: "%"}

calibrate_state_of_health:
  fields:
    device_id: *pack
    state_of_health:
      required: true
      selector:
        number: {min: 50, max: 100, mode: box, unit_of_measurement: "%"}

get_log:
  fields:
    device_id: *pack

get_history:
  fields:
    device_id: *pack

set_passcode:
  fields:
    device_id: *pack
    passcode:
      required: true
      selector:
        text:
          type: password

release_bluetooth:
  fields:
    device_id: *pack
    minutes:
      default: 5
      selector:
        number: {min: 0, max: 1440, mode: box, unit_of_measurement: min}
