"""Write a workbook; read judgement back from one."""
