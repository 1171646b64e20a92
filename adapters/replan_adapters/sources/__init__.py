"""The floor's own sources: OPC UA machines, RFID readers and a MES."""
